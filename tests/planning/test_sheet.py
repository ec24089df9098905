"""The printed pages: a jig cut from them, and set by their table, must give the planned poses."""

import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from meap import Pose
from meap.planning import Mount, plan


def written(planned, folder):
    return planned.write(folder).with_name("poses.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def planned():
    return plan(0.1, (850e6, 900e6), probes=16, mount="turntable", accuracy_db=-25)


@pytest.fixture(scope="module")
def page(planned, tmp_path_factory):
    return written(planned, tmp_path_factory.mktemp("plan"))


def rows(page, name):
    part = page[page.index(f'id="{name}"') :].split("</div>")[0].replace("−", "-")
    found = (re.findall(r"<td>(.*?)</td>", row) for row in part.split("<tr>"))
    return [[re.sub(r"<.*?>", "", cell) for cell in row[1:]] for row in found if row]


def marks(page, attribute):
    """The labelled marks of the first drawing with this attribute."""
    drawing = re.search(rf"<svg[^>]*{attribute}.*?</svg>", page, re.S)[0]
    groups = ElementTree.fromstring(drawing).findall("g[@class='mark']")
    return {float(group.find("text").text): group for group in groups}


def bearings(page, name):
    """Degrees anticlockwise from the right of the page. SVG turns the other way."""
    found = marks(page, f'id="{name}"')
    return {
        k: -float(re.match(r"rotate\((.*?)\)", g.get("transform"))[1]) for k, g in found.items()
    }


def holes(page, part):
    """Millimetres from the lower end."""
    found = marks(page, f'data-part="{part}"')
    return {label: -float(group.find("circle").get("cy")) for label, group in found.items()}


def test_the_printed_jig_gives_the_planned_poses(planned, page):
    dial, foot, disc = (bearings(page, name) for name in ("dial", "foot", "tilt-disc"))
    arm, upright = holes(page, "Arm"), holes(page, "Upright")
    centre = float(re.search(r"(\S+) mm above the arm's 0", page)[1])
    built = []
    for _, tilt, heading, radius, height, turn, _ in rows(page, "settings"):
        first, last = map(float, re.findall(r"[\d.]+", turn))
        for angle in np.linspace(first, last, planned.steps):
            # Each disc is turned until its mark meets a pointer: on the right, or for the tilt on
            # top. The tilt disc faces −y, so a turn that is anticlockwise on it is one about −y.
            table = Rotation.from_euler("z", -dial[angle], degrees=True)
            lean = Rotation.from_euler("z", -foot[float(heading)], degrees=True)
            lean *= Rotation.from_rotvec([0, disc[float(tilt)] - 90, 0], degrees=True)
            place = arm[float(radius)] - arm[0], 0, 10 + upright[float(height)] - centre
            built.append((table * lean, table.apply(place) / 1000))
    for (rotation, offset), pose in zip(built, planned.poses, strict=True):
        assert rotation.approx_equal(Rotation.from_euler("ZYZ", pose.euler))
        assert offset == pytest.approx(pose.offset, abs=1e-8)
    assert {pose.euler_deg[0] for pose in planned.test_poses} <= set(dial)
    # At its lowest, an upright dipole clears the foot.
    assert min(upright.values()) > float(re.search(r"([\d.]+) mm from tip to tip", page)[1]) / 2


def test_a_long_part_is_printed_in_pieces_that_overlap(page):
    boxes = re.findall(r'data-part="Upright".*?viewBox="\S+ (\S+) \S+ (\S+)"', page, re.S)
    (top, tall), (next_top, next_tall) = np.array(boxes, float)
    assert top + tall >= 0
    assert next_top + next_tall >= top + 10
    assert -next_top > max(holes(page, "Upright").values())


def test_a_free_mount_has_a_table_of_numbers(tmp_path):
    free = plan(0.015, 2.45e9, mount=Mount(length_step=0.005), accuracy_db=-20)
    listed = np.array(rows(written(free, tmp_path), "poses"), float)
    assert listed[:, 0].tolist() == list(range(1, len(free.poses) + 1))
    poses = (
        Pose.from_degrees((turn, tilt, 0), np.divide(xyz, 1000)) for _, tilt, turn, *xyz in listed
    )
    assert tuple(poses) == free.poses


@pytest.mark.browser
def test_the_templates_print_at_full_size(page):
    api = pytest.importorskip("playwright.sync_api")
    installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with api.sync_playwright() as playwright:
        if (path := next(installed, shutil.which(playwright.chromium.executable_path))) is None:
            pytest.skip("Chromium is not installed")
        tab = playwright.chromium.launch(executable_path=path).new_page(offline=True)
        tab.set_content(page)
        tab.emulate_media(media="print")

        def millimetres(selector):
            script = "all => all.map(e => e.getBoundingClientRect()).map(r => [r.width, r.height])"
            return np.array(tab.eval_on_selector_all(selector, script)) * 25.4 / 96

        assert abs(millimetres(".scale") - (150, 10)).max() < 0.3
        assert abs(millimetres("#dial > circle.cut") - 170).max() < 0.6
        # Inside the margins of both A4 and Letter, or the browser would shrink or cut them.
        assert np.all(millimetres(".drawing, .whole, .parts") <= (182.1, 251))
