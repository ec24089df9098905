"""The bench file of the simulated instruments."""

from meap._io.toml import toml_lines
from meap.bench._simulated.devices import SETTLE_S, WAYS, Mount, SwitchRack

HEADING = "# A simulated bench. Its addresses hold only while it is being served.\n"


def bench_text(
    rack: SwitchRack,
    analyser: str,
    switches: str,
    mount: str,
    table: str | None = None,
    *,
    by_hand: bool = False,
    **options: str | None,
) -> str:
    """From the servers' resources. With a `table`, or `by_hand`, there is an operator.

    The options are further keys of [analyser].
    """
    tables = [f"{HEADING}\n[analyser]\n{toml_lines(resource=analyser, **options)}"]
    for slot, outputs in rack.outputs.items():
        entries = toml_lines(
            type="mini-circuits",
            resource=switches,
            switch=f"SP{WAYS}T:{slot}",
            settle_s=SETTLE_S,
            outputs=[f"slot{output}" if isinstance(output, int) else output for output in outputs],
        )
        tables.append(f"[switches.slot{slot}]\n{entries}")
    moves = toml_lines(command=Mount.template, acknowledge="OK", keeps_position=True)
    tables.append(
        "# This tells the simulated room what an operator is taken to have done.\n"
        f"[rehearsal]\n{toml_lines(resource=mount)}{moves}"
    )
    if by_hand:
        positioner = toml_lines(type="prompt")
    else:
        turntable = True if table else None
        positioner = toml_lines(type="template", resource=table or mount, turntable=turntable)
        positioner += moves + toml_lines(settle_s=0)
    return "\n".join([*tables, f"[positioner]\n{positioner}"])
