"""Each library's best time for each piece of work, and the table of ratios."""

import re
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Timing:
    seconds: float
    threads: int | None

    def __str__(self):
        return duration(self.seconds) + (f" ({self.threads})" if self.threads else "")


@dataclass
class Work:
    answer: object = None
    limit: float | None = None
    difference: float = 0.0
    best: dict[str, Timing] = field(default_factory=dict)
    targets: dict[str, float | None] = field(default_factory=dict)

    def record(self, library, seconds, threads=None, difference=0.0, target=None):
        if library not in self.best or seconds < self.best[library].seconds:
            self.best[library] = Timing(seconds, threads)
        self.difference = max(self.difference, difference)
        self.targets[library] = target

    def rows(self):
        ours = self.best.get("meap")
        if ours is None:
            return
        if self.limit is not None:
            goal = verdict(f"under {duration(self.limit)}", ours.seconds <= self.limit)
            yield [str(ours), "none", "", "", goal, ""]
        elif len(self.best) == 1:
            yield [str(ours), "not run", "", "", "", ""]
        for peer, theirs in self.best.items():
            if peer == "meap":
                continue
            ratio, target = theirs.seconds / ours.seconds, self.targets[peer]
            shown = f"{ratio:.2f}" + (" (slower)" if ratio < 1 else "")
            goal = "" if target is None else verdict(f"{target:g}", ratio >= target)
            yield [str(ours), peer, str(theirs), shown, goal, f"{self.difference:.0e}"]


class Scoreboard:
    def __init__(self):
        self._works = {}

    def work(self, name):
        return self._works.setdefault(name, Work())

    @property
    def works(self):
        """Those that have been timed."""
        return {name: work for name, work in self._works.items() if work.best}

    def peers(self):
        return sorted({name for work in self.works.values() for name in work.best} - {"meap"})

    def markdown(self, targets=True):
        heads = ["Work", "meap", "Peer", "Peer's time", "Ratio", "Target", "Difference"]
        rows = [[name, *row] for name, work in self.works.items() for row in work.rows()]
        if not targets:
            heads, *rows = ([*row[:5], *row[6:]] for row in (heads, *rows))
        widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
        lines = [heads, ["-" * width for width in widths], *rows]
        return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def verdict(goal, met):
    return f"{goal}: {'met' if met else '**missed**'}"


def replace_section(page, name, text):
    """Replaces what lies between the comments `<!-- name -->` and `<!-- end -->`."""
    section = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    updated, count = section.subn(lambda _: f"\n{text}\n\n", page.read_text(encoding="utf-8"))
    if count != 1:
        raise ValueError(f"{page} must have one section marked {name}")
    page.write_text(updated, encoding="utf-8")
