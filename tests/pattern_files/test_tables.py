"""Tables with named columns, as solvers export them and as people save them."""

import re

import numpy as np
import pytest

from pattern_files import made
from pattern_files.made import error, field, grid, parts, polar

THETA, PHI = grid()
E = field(THETA, PHI)
DECIBELS = polar(E, made.db)
PLAIN = made.csv(THETA, PHI)


def table(header, *columns):
    return header + "\n" + made.rows(*columns, separator=",")


TABLES = {
    "hfss": table(
        '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rETheta) [mV]","im(rETheta) [V]",'
        '"re(rEPhi) [uV]","im(rEPhi) [mV]"',
        *(1, PHI, THETA, 1e3 * E[0].real, E[0].imag, 1e6 * E[1].real, 1e3 * E[1].imag),
    ),
    "hfss polar": table(
        "Freq [MHz],Theta [deg],Phi [deg],mag(rETheta) [V] - w='2mm',ang_deg(rETheta) [deg],"
        "dB(rEPhi) [],ang_rad(rEPhi) [rad]",
        *(1000, THETA, PHI, *polar(E)[:2], made.db(E[1]), np.angle(E[1])),
    ),
    "decibels": table(
        "frequency_ghz,theta_deg,phi_deg,e_theta_db,e_theta_deg,e_phi_db,e_phi_phase_deg",
        *(1, THETA, PHI, *DECIBELS),
    ),
    "greek": table(
        "f (GHz),θ (°),φ (°),|Eθ| (V),Eθ phase (°),|Eφ| (V),Eφ phase (°)", 1, THETA, PHI, *polar(E)
    ),
    "radians": table(
        "freq,theta_rad,phi_rad,Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)",
        *(1e9, np.radians(THETA), np.radians(PHI), *parts(E)),
    ),
    "short names, and columns to ignore": table(
        "row,f_hz,theta,phi,re_eth,im_eth,re_eph,im_eph,gain_total_db",
        *(7, 1e9, THETA, PHI, *parts(E), 3),
    ),
    "ludwig 3": table(
        "f_hz,theta,phi,co_re,co_im,cross_re,cross_im",
        1e9,
        THETA,
        PHI,
        *parts(made.ludwig3(E, PHI)),
    ),
    "circular": table(
        "f_hz,theta,phi,e_rhcp_re,e_rhcp_im,e_lhcp_re,e_lhcp_im",
        *(1e9, THETA, PHI, *parts(made.circular(E))),
    ),
    "circular on ludwig 3": table(
        "f_hz,theta,phi,RHCP dB,RHCP phase,LHCP dB,LHCP phase",
        *(1e9, THETA, PHI, *polar(made.circular(made.ludwig3(E, PHI)), made.db)),
    ),
    "gains": table(
        "f_hz,theta,phi,Gain Theta (dBi),Phase Theta,Gain Phi (dBi),Phase Phi",
        *(1e9, THETA, PHI, *polar(E / made.ISOTROPIC, made.db)),
    ),
    "linear gains": table(
        "f_hz,theta,phi,mag(GainTheta),ang_deg(rETheta),GainPhi,ang_deg(rEPhi)",
        *(1e9, THETA, PHI, *polar(E / made.ISOTROPIC, lambda e: np.abs(e) ** 2)),
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_headings(read, name):
    pattern = read(TABLES[name])
    assert pattern.frequencies == [1e9]
    assert error(pattern) < 1e-7


SAVED_AS = {
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "  "),
    "capitals and spacing": PLAIN.upper().replace(",", " , ").replace("_", " "),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN),
    "a title": "RADIATION PATTERNS of horn 3, theta and phi,,,\n,,,\n" + PLAIN,
    "a commented header": "# " + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n,,,,,,\n\n"),
    "a code page": PLAIN.replace("_deg", " [°]").encode("cp1252"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_how_it_was_saved_changes_nothing(read, way):
    np.testing.assert_array_equal(read(SAVED_AS[way]).coefficients, read(PLAIN).coefficients)


def test_frequencies_may_run_fastest(read):
    columns = np.tile([2e9, 1e9], len(THETA)), THETA.repeat(2), PHI.repeat(2)
    pattern = read(table(made.HEADER, *columns, *parts(E.repeat(2, axis=1) * columns[0] / 1e9)))
    assert pattern.frequencies.tolist() == [1e9, 2e9]
    assert error(pattern, 1, 0) < 1e-7 and error(pattern, 2, 1) < 1e-7


def test_mapped_columns(read, refused):
    text = table("Roll,Elevation,Amp 1,Ph 1,Amp 2,Ph 2", PHI, THETA, *DECIBELS)
    names = "phi_deg", "theta_deg", "e_theta_db", "e_theta_deg", "e_phi_db", "e_phi_deg"
    columns = dict(zip(names, text.split("\n")[0].lower().split(","), strict=True))
    assert error(read(text, 1e9, columns=columns)) < 1e-7
    refused(text, "`columns`", 1e9)
    refused(text, "no column is named 'Amp 3'", 1e9, columns=columns | {"e_phi_db": "Amp 3"})
    refused(text, "'colour' is not a column", 1e9, columns={"colour": "Roll"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("theta,phi,gain_dbi", THETA, PHI, 3), "no phase"),
        (table("theta,phi,e_theta_db,e_phi_db", THETA, PHI, 3, 3), "no phase"),
        (table("theta,phi,e_theta_re,e_theta_im", THETA, PHI, 3, 3), "no whole pair"),
        (table("theta,eth_re,eth_im,eph_re,eph_im", THETA, *parts(E)), "no column for phi"),
        (TABLES["radians"].replace("phi_rad", "phi_deg").replace("_rad", ""), "degrees or radians"),
        (TABLES["decibels"].replace("_ghz", ""), "does not state its unit"),
        (TABLES["decibels"].replace("_db", "_mag"), "negative magnitudes"),
        (PLAIN.replace("frequency_hz", "Re(Etheta)"), "mean the same"),
        (PLAIN + "1e9,0,0,nan,0,0,0\n", "line 327: .*NaN"),
        (PLAIN + "1e9,0,0,1e50,0,0,0\n", "line 327: .*limit"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_ambiguous_or_lacking_is_named(refused, text, cause):
    refused(text, cause)
