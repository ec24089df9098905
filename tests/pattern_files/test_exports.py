"""Tables in the layouts of other programs and chambers, and openEMS, TICRA and Remcom files.

samples/nf2ff.h5 comes from studies/openems_sample.py. The other samples were written for this
project, in those programs' layouts.
"""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import meap
from pattern_files import made
from pattern_files.made import error, field, grid, parts, polar, steps

SAMPLES = Path(__file__).parent / "samples"
THETA, PHI = grid()
E = field(THETA, PHI)
PARTS = "e_theta_re,e_theta_im,e_phi_re,e_phi_im"


def table(header, *columns, **options):
    return header + "\n" + made.rows(*columns, **{"separator": ","} | options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dbi-without-gain.csv", {}),
        ("hfss-frequency-in-heading.csv", {}),
        ("pi-rounded-up.csv", {}),
        ("satenv-headings.txt", {}),
        ("complex-cells.csv", {}),
        ("cartesian-components.csv", {}),
        ("encoder-angles.csv", {}),
        ("elevation.csv", {}),
        ("elevation.csv", {"columns": {"theta_deg": "Elevation", "phi_deg": "Azimuth"}}),
        ("hfss-column-per-phi.csv", {}),
        ("openems-nf2ff.h5", {}),
        ("ticra.grd", {}),
        ("remcom.uan", {"frequencies": 2.4e9}),
    ],
)
def test_samples(name, options):
    pattern = meap.read_pattern(SAMPLES / name, **options)
    assert pattern.frequencies == [2.4e9]
    assert 10 * np.log10(pattern.directivity()) == pytest.approx([1.906], abs=1e-3)
    wanted = [0.0730 + 1.1484j, -0.1512 + 1.0381j]
    assert pattern.field(np.pi / 3, np.pi / 6).ravel() == pytest.approx(wanted, abs=1e-4)
    assert "a pattern" in meap.describe(SAMPLES / name)


def test_nulls_of_minus_infinity():
    pattern = meap.read_pattern(SAMPLES / "minus-inf-nulls.csv")
    assert 10 * np.log10(pattern.directivity()) == pytest.approx([1.761], abs=1e-3)
    assert pattern.field(np.pi / 2, 0).ravel() == pytest.approx([2j, 0], abs=1e-5)


def test_a_frequency_in_a_heading_cannot_be_overruled():
    with pytest.raises(meap.InputError, match=r"states 2\.4 GHz, but was said to hold 5\.8 GHz"):
        meap.read_pattern(SAMPLES / "hfss-frequency-in-heading.csv", 5.8e9)


def cartesian(e, theta_deg, phi_deg):
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    outward = e[0] * np.cos(theta)
    x, y = outward * np.cos(phi) - e[1] * np.sin(phi), outward * np.sin(phi) + e[1] * np.cos(phi)
    return np.array([x, y, -e[0] * np.sin(theta)])


def cells(header, spelling, components=E, separator=","):
    lines = (
        separator.join(["1e9", f"{t:g}", f"{p:g}", *map(spelling, e)])
        for t, p, e in zip(THETA, PHI, components.T, strict=True)
    )
    return "\n".join([header, *lines]) + "\n"


def wide(first, along, fixed, sets):
    """A column for each part and each of `sets`, which maps a heading's end to its (2, n) field."""
    names = ("re(rETheta) [V]", "im(rETheta) [V]", "re(rEPhi) [mV]", "im(rEPhi) [mV]")
    headings = [f'"{name} - {fixed}{end}"' for end in sets for name in names]
    columns = [column for e in sets.values() for column in parts(e * [[1], [1e3]])]
    return table(",".join([first, *headings]), *along, *columns)


XYZ = cartesian(E, THETA, PHI)
BARE = table(f"theta,phi,{PARTS}", THETA, PHI, *parts(E))
GAINS = polar(E / made.ISOTROPIC, made.db)
TABLES = {
    "dBic": table(
        "f_hz,theta,phi,RHCP (dBic),RHCP phase,LHCP (dBic),LHCP phase",
        *(1e9, THETA, PHI, *polar(made.circular(E) / made.ISOTROPIC, made.db)),
    ),
    "dBd": table(
        "f_hz,theta,phi,Theta Pol (dBd),Theta Pol Phase,Phi Pol (dBd),Phi Pol Phase",
        *(1e9, THETA, PHI, *polar(E / made.ISOTROPIC, lambda e: made.db(e) - 2.15)),
    ),
    "φ at the end of plain headings": table(
        ",".join(["f_hz,theta", *(f"{n}_phi{p:g}" for p in made.PHI for n in PARTS.split(","))]),
        *(1e9, made.THETA, *(c for p in made.PHI for c in parts(field(*grid(made.THETA, [p]))))),
    ),
    "dBi in a row of units": table(
        "Freq,Theta,Phi,Etheta,Etheta,Ephi,Ephi\nGHz,deg,deg,dBi,deg,dBi,deg", 1, THETA, PHI, *GAINS
    ),
    "dBi in a remark": table(
        "# Units: dBi\nf_hz,theta,phi,eth_db,eth_deg,eph_db,eph_deg", 1e9, THETA, PHI, *GAINS
    ),
    "millivolts in a remark": table(
        f"# fields in mV\nf_hz,theta,phi,{PARTS}", 1e9, THETA, PHI, *parts(1e3 * E)
    ),
    **{
        remark: f"{remark}\n{BARE}"
        for remark in (
            "# frequency_hz: 1e9",
            "Frequency [MHz],1000,,,,",
            "% Freq = 1,0 GHz",
            "Test frequency: 1 GHz (centre)",
            "# Antenna: horn, Frequency: 1 GHz, Date: Monday",
        )
    },
    "a frequency in plain headings": re.sub(r"(_re|_im)", r"\1 @ 1000 MHz", BARE),
    "NumPy's complex numbers": cells("f_hz,theta,phi,Etheta,Ephi", lambda e: f" {complex(e)}"),
    "complex numbers with spaces": cells(
        "f_hz theta phi rETheta rEPhi",
        lambda e: f"{e.real:.9f} {'-+'[int(e.imag > 0)]} {abs(e.imag):.9f}i",
        separator="   ",
    ),
    "complex numbers as pairs": cells(
        "f_hz;theta;phi;E_theta (V);E_phi (V)", lambda e: f"({e.real},{e.imag})", separator=";"
    ),
    "complex Cartesian": cells("f_hz,theta,phi,Ex,Ey,Ez", lambda e: str(complex(e)), XYZ),
    "polar Cartesian, beside a position": table(
        "f_hz,theta,phi,x,|Ex|,Ex phase (deg),|Ey|,Ey phase (deg),|Ez|,Ez phase (deg)",
        *(1e9, THETA, PHI, 3, *(f(e) for e in XYZ for f in (abs, lambda e: np.angle(e, True)))),
    ),
    **{
        f"headings with spaces, parted by {gap!r}": table(
            gap.join(["Freq (GHz)", "Theta (deg)", "Phi (deg)", "E Theta real", "E Theta imag"])
            + f"{gap}E Phi real{gap}E Phi imag{gap}Total gain",
            *(1, THETA, PHI, *parts(E), 3),
            separator=gap,
        )
        for gap in (" ", "    ", "\t")
    },
    **{
        f"radians with {decimals} decimals": table(
            f"f_hz,theta_rad,phi_rad,{PARTS}",
            *(1e9, *np.radians([THETA, PHI]).round(decimals), *parts(E)),
        )
        for decimals in (2, 3, 4, 6)
    },
    "radians without a unit": table(
        f"f_hz,theta,phi,{PARTS}", 1e9, *np.radians([THETA, PHI]), *parts(E)
    ),
    "elevation and its components": table(
        "f_hz,Az (deg),El (deg),E_az re,E_az im,E_el re,E_el im",
        *(1e9, PHI, 90 - THETA, *parts([E[1], -E[0]])),
    ),
    "a column for each φ": wide(
        "Theta [deg]",
        [made.THETA],
        "Freq='1GHz' f0='2GHz' ",
        {f"Phi='{p:g}deg'": field(made.THETA, p + 0 * made.THETA) for p in made.PHI - 180},
    ),
    "a column for each θ": wide(
        "Freq [GHz],Phi [deg]",
        [1, made.PHI],
        "",
        {f"Theta='{t:g}deg'": field(t + 0 * made.PHI, made.PHI) for t in made.THETA},
    ),
    "remarks and unneeded columns": table(
        f"f_hz,theta,phi,{PARTS},Theta,Etheta [dB],Etheta [dB],note",
        *(1e9, THETA, PHI, *parts(E), THETA, -np.inf, np.nan),
    )
    + "End of data\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_layouts(read, name):
    pattern = read(TABLES[name])
    assert pattern.frequencies == [1e9]
    assert error(pattern) < 1e-7


@pytest.mark.parametrize(
    "text",
    [
        wide("Theta,Phi", [THETA, PHI], "", {"Freq='1GHz'": E, "Freq='2000MHz'": 2 * E}),
        f"Frequency: 1 GHz\n{BARE}\nFrequency: 2 GHz\n"
        + table(f"theta,phi,{PARTS}", THETA, PHI, *parts(2 * E)),
    ],
    ids=["in headings", "above blocks"],
)
def test_several_frequencies_without_a_column(read, text):
    pattern = read(text)
    assert pattern.frequencies.tolist() == [1e9, 2e9]
    assert error(pattern, 1, 0) < 1e-7 and error(pattern, 2, 1) < 1e-7


@pytest.mark.parametrize("miss", [0.004, 0.05, 0.5])
@pytest.mark.parametrize("layout", [(made.THETA, made.PHI), (steps(-180, 180), steps(0, 165))])
@pytest.mark.parametrize("stepped", [False, True])
def test_angles_from_encoders(read, miss, layout, stepped):
    rng = np.random.default_rng(1)
    theta, phi = grid(layout[0], layout[1] + stepped * rng.uniform(-miss, miss, len(layout[1])))
    theta = theta + rng.uniform(-miss, miss, len(theta))
    phi = (phi + (not stepped) * rng.uniform(-miss, miss, len(phi))) % 360
    # Taking each sample to lie on its node would leave an error of about the miss in radians.
    assert error(read(made.csv(theta, phi))) < np.radians(miss) / 100


def test_an_even_grid_in_radians_is_not_taken_for_a_rounded_one(read):
    theta, phi = grid(np.arange(0, 3.14, 0.26), np.arange(0, 6.28, 0.26))
    text = table(
        f"f_hz,theta_rad,phi_rad,{PARTS}", 1e9, theta, phi, *parts(field(*np.degrees([theta, phi])))
    )
    assert error(read(text)) < 1e-6


def test_mapped_columns_keep_their_units(read, refused):
    head = "Tilt [rad],Turn [deg],A1 [dBi],P1,A2 [dBi],P2"
    names = "elevation", "phi_deg", "e_theta_db", "e_theta_deg", "e_phi_db", "e_phi_deg"
    columns = dict(zip(names, head.split(","), strict=True))
    text = table(head, np.radians(90 - THETA), PHI, *GAINS)
    assert error(read(text, 1e9, columns=columns)) < 1e-7
    tilt = columns.pop("elevation")
    refused(text, "states another unit", 1e9, columns=columns | {"theta_deg": tilt})
    refused(text, "map elevation_deg", 1e9, columns=columns | {"theta_rad": tilt})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Horn at 5.8 GHz\n" + BARE, "read at 1 GHz, as was asked, but its title speaks of 5.8"),
        ("Frequency: 2 GHz\n" + made.csv(THETA, PHI), "Line 1 states 2 GHz"),
        ("# angles in radians\n" + made.csv(THETA, PHI), "A remark gives the unit rad"),
        ("Distance = 3 m\n" + BARE, "distance of 3 m, which is not applied"),
        ("# time factor exp(-i*omega*t)\n" + made.csv(THETA, PHI, E.conj()), "conjugated"),
    ],
    ids=range(5),
)
def test_remarks_that_raise_a_doubt(read, text, warning):
    with pytest.warns(meap.MeapWarning, match=warning):
        assert error(read(text, 1e9)) < 1e-7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cells("f_hz,theta,phi,Ez,Ex,Ey", lambda e: str(complex(e)), XYZ), "near field"),
        (table(f"f_hz,elevation,azimuth,{PARTS}", 1e9, THETA, PHI, *parts(E)), "map theta_deg"),
        (f"f = 1 GHz\nf = 2 GHz\n{BARE}", "which rows belong to each"),
        (wide("f_hz,Theta,Phi", [1e9, THETA, PHI], "", {"Freq='2GHz'": E}), "says otherwise"),
        (TABLES["dBic"] + "1e9,0,0,inf,0,0,0\n", "line 327: .*infinite"),
    ],
    ids=range(5),
)
def test_tables_that_contradict_themselves(refused, text, cause):
    refused(text, cause)


@pytest.mark.parametrize("text", [made.grd(), made.uan()], ids=["grd", "uan"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: re.sub(r"(?m)^ +", "", text).replace(" ", ",").replace("\n", ",,\r\n"),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: text.replace(" ", "\t").replace(".", ",").encode("utf-16"),
        lambda text: re.sub(r"\S+", r'"\g<0>"', text).upper(),
    ],
    ids=["commas", "semicolons", "tabs", "quotes"],
)
def test_after_a_spreadsheet(read, text, resave):
    pattern = read(resave(text))
    assert pattern.frequencies == [1e9] and error(pattern) < 1e-7


class TestGrd:
    @pytest.mark.parametrize("icomp", [1, 2, 3])
    @pytest.mark.parametrize(
        "layout", [{}, {"sparse": True}, {"theta": steps(-180, 180), "phi": steps(0, 165)}]
    )
    def test_bases_and_layouts(self, read, icomp, layout):
        assert error(read(made.grd(icomp=icomp, **layout))) < 1e-7

    @pytest.mark.parametrize(
        "text",
        [
            None,
            "FREQUENCY_NAME: band\nFREQUENCIES [MHz]:\n 1000.0 1500.0\n 2000.0\n",
            "FREQUENCY:  1.00000 GHz,  1.50000 GHz,  2.00000 GHz\n",
            "FREQUENCY: start_frequency: 1 GHz, end_frequency: 2 GHz, number_of_frequencies: 3\n",
        ],
    )
    def test_several_frequencies(self, read, text):
        pattern = read(made.grd(frequencies=(1, 1.5, 2), text=text))
        assert pattern.frequencies.tolist() == [1e9, 1.5e9, 2e9]
        assert error(pattern, 3, 2) < 1e-7

    def test_the_centre_moves_the_grid(self, read):
        text = made.grd(phi=steps(30, 390)).replace(" 0 0\n 3.000000E+01", " 2 0\n 0")
        assert error(read(text.replace("3.900000E+02", "360"))) < 1e-7

    @pytest.mark.parametrize(
        ("codes", "cause"),
        [
            ("1 1 2 1", "in u and v; export .*IGRID 7"),
            ("1 1 2 4", "azimuth and elevation"),
            ("1 1 3 7", "near field"),
            ("1 9 2 7", "no absolute phase"),
            ("2 1 2 7", "2 fields, but 1 frequencies"),
        ],
    )
    def test_refusals(self, refused, codes, cause):
        refused(made.grd().replace(" 1 1 2 7\n", f" {codes}\n"), f"line 7: .*{cause}")


class TestUan:
    @pytest.mark.parametrize("options", [{"magnitude": "linear"}, {"angles": "radians"}])
    def test_units(self, read, options):
        assert error(read(made.uan(**options))) < 1e-7

    def test_nulls_of_minus_infinity(self, read):
        t, p = grid()
        with np.errstate(divide="ignore"):
            gain = 10 * np.log10(1.5 * np.sin(np.radians(t % 180)) ** 2)
        head = made.uan().partition("end_<parameters>\n")
        pattern = read("".join(head[:2]) + made.rows(t, p, gain, -np.inf, 90, 0))
        assert pattern.radiated_power() == pytest.approx([1])

    def test_the_input_power_sets_the_level(self, read):
        pattern = read(made.uan(more="NetInputPower 0.0025 // watts\n", watts=0.0025), 1e9)
        assert error(pattern) < 1e-7 and pattern.accepted_power == [0.0025]

    def test_doubts(self, read, refused):
        with pytest.warns(meap.MeapWarning, match=r"origin as \(0, 0, 0\.1\)"):
            read(made.uan(more="ReferencePoint 0 0 0.1\n"), 1e9)
        with pytest.warns(meap.MeapWarning, match="maximum_gain is 9"):
            read(made.uan().replace("maximum_gain 0", "maximum_gain 9"))
        refused(made.uan(), "states 1 GHz", 2e9)
        refused(made.uan().replace("mag_phase", "real_imag"), "export mag_phase")
        refused(made.uan().replace("theta_phi", "circular"), "export theta_phi")
        refused(re.sub(r"(?m)^(\d\S+) (\S+)", r"\2 \1", made.uan()), "must start with theta")
        refused(re.sub(r"(?m)( \S+e\S+){2}$", "", made.uan()), "no phase")


class TestOpenEms:
    @pytest.fixture
    def copy(self, tmp_path):
        return shutil.copyfile(SAMPLES / "nf2ff.h5", tmp_path / "nf2ff.h5")

    def test_a_file_that_openems_wrote(self):
        pattern = meap.read_pattern(SAMPLES / "nf2ff.h5")
        assert pattern.frequencies == [1e9]
        # What is left is openEMS's own error, from summing over the box in steps of λ/60.
        assert error(pattern) < 1e-3

    def test_complex_arrays_and_several_frequencies(self, copy):
        with h5py.File(copy, "r+") as file:
            file["nf2ff"].attrs["Frequency"] = [1e9, 1e9 + 299792458 / 2.5 / 4]
            for group in (file["nf2ff/E_theta/FD"], file["nf2ff/E_phi/FD"]):
                values = (group.pop("f0_real")[()] + 1j * group.pop("f0_imag")[()]).T
                group["f0"], group["f1"] = values, values
        pattern = meap.read_pattern(copy)
        assert error(pattern, 1, 0) < 1e-3 and error(pattern, 1j, 1) < 1e-3

    def test_refusals(self, copy):
        with pytest.raises(meap.InputError, match="exists and is not a pattern"):
            meap.write_pattern(meap.read_pattern(copy), copy)
        with h5py.File(copy, "r+") as file:
            file["nf2ff"].attrs["Eps_r"] = [4.0]
        with pytest.raises(meap.InputError, match="not in free space"):
            meap.read_pattern(copy)
        with h5py.File(copy, "r+") as file:
            file.move("nf2ff", "FieldData")
        with pytest.raises(meap.InputError, match="near field"):
            meap.read_pattern(copy)
