"""An antenna in closed form, and small files of it in each format. None of this uses meap."""

import numpy as np

ETA = 376.730313412
ISOTROPIC = (2 * ETA / (4 * np.pi)) ** 0.5
# Three short dipoles, as (k·position, moment). Together they have no symmetry.
DIPOLES = [
    ([0.0, 0.0, 0.0], [1.0, 0.4j, 0.3]),
    ([0.5, -0.2, 0.4], [0.2 - 0.5j, 0.7, -0.4j]),
    ([-0.3, 0.4, -0.5], [0.1j, -0.3 + 0.2j, 0.6]),
]


def field(theta_deg, phi_deg, size=1.0):
    """(2, n) volts. The unit vectors carry on through the poles, as in solvers' files."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    st, ct, sp, cp = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    outward = np.array([st * cp, st * sp, ct])
    across = np.array([[ct * cp, ct * sp, -st], [-sp, cp, 0 * sp]])
    return sum(
        np.einsum("cxn,x->cn", across, moment) * np.exp(1j * size * (np.array(place) @ outward))
        for place, moment in DIPOLES
    )


def error(pattern, scale=1.0, index=0, truth=field):
    """The relative error of a pattern, at directions that lie on no grid."""
    rng = np.random.default_rng(5)
    theta, phi = np.arccos(rng.uniform(-1, 1, 200)), rng.uniform(0, 2 * np.pi, 200)
    wanted = scale * truth(np.degrees(theta), np.degrees(phi))
    return difference(pattern.field(theta, phi)[index], wanted)


def difference(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


def steps(start, stop, step=15):
    return np.arange(start, stop + step / 2, step)


THETA, PHI = steps(0, 180), steps(0, 360)


def grid(theta=THETA, phi=PHI):
    """All pairs, with θ running fastest."""
    return tuple(angles.ravel() for angles in np.meshgrid(theta, phi))


def ludwig3(e, phi_deg):
    cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return np.array([e[0] * cos - e[1] * sin, e[0] * sin + e[1] * cos])


def circular(e):
    """Right, then left."""
    return np.array([e[0] + 1j * e[1], e[0] - 1j * e[1]]) / 2**0.5


def parts(e):
    return e[0].real, e[0].imag, e[1].real, e[1].imag


def polar(e, level=np.abs):
    return level(e[0]), np.angle(e[0], deg=True), level(e[1]), np.angle(e[1], deg=True)


def db(e):
    return 20 * np.log10(np.maximum(np.abs(e), 1e-20))


def rows(*columns, form="%.9e", separator=" "):
    table = np.column_stack(np.broadcast_arrays(*columns))
    return "".join(separator.join(form % value for value in row) + "\n" for row in table)


HEADER = "frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"


def csv(theta, phi, e=None):
    e = field(theta, phi) if e is None else e
    return HEADER + "\n" + rows(1e9, theta, phi, *parts(e), separator=",")


def cut(theta=THETA, phi=PHI, icomp=1, conical=False, scales=(1,), text="Field data in cuts"):
    out = ""
    along, across = (phi, theta) if conical else (theta, phi)
    for scale in scales:
        for constant in across:
            t, p = grid([constant], along) if conical else grid(along, [constant])
            e = scale * field(t, p) / (2 * ETA) ** 0.5
            e = {2: circular(ludwig3(e, p)), 3: ludwig3(e, p)}.get(icomp, e)
            out += f"{text}\n{along[0]:.3f} {along[1] - along[0]:.3f} {len(along)} {constant:.3f}"
            out += f" {icomp} {1 + conical} 2\n" + rows(*parts(e))
    return out


def grd(theta=THETA, phi=PHI, icomp=1, frequencies=(1.0,), sparse=False, text=None):
    if text is None:
        text = "FREQUENCIES [GHz]:\n" + "".join(f"  {f:.10E}\n" for f in frequencies)
    out = f"VERSION: TICRA-EM-FIELD-V0.1\nField data in grid\n{text}++++\n 1\n"
    out += f" {len(frequencies)} {icomp} 2 7\n" + " 0 0\n" * len(frequencies)
    for scale, _ in enumerate(frequencies, 1):
        out += f" {phi[0]:E} {theta[0]:E} {phi[-1]:E} {theta[-1]:E}\n"
        out += f" {len(phi)} {len(theta)} {sparse:d}\n"
        for constant in theta:
            t, p = grid([constant], phi[1:] if sparse else phi)
            e = scale * field(t, p) / (2 * ETA) ** 0.5
            e = {2: circular(ludwig3(e, p)), 3: ludwig3(e, p)}.get(icomp, e)
            out += f" 2 {len(p)}\n" * sparse + rows(*parts(e))
    return out


def uan(theta=THETA, phi=PHI, more="frequencyHz 1e9\n", magnitude="dB", angles="degrees", watts=1):
    p, t = grid(phi, theta)
    e, unit = field(t, p) / ISOTROPIC / watts**0.5, np.pi / 180 if angles == "radians" else 1
    out = "begin_<parameters>\nformat free\n"
    for name, axis in (("phi", unit * phi), ("theta", unit * theta)):
        out += (
            f"{name}_min {axis[0]:g}\n{name}_max {axis[-1]:g}\n{name}_inc {axis[1] - axis[0]:g}\n"
        )
    out += f"complex\nmag_phase\npattern gain\nmagnitude {magnitude}\nmaximum_gain 0\n"
    out += f"phase {angles}\ndirection {angles}\npolarization theta_phi\n{more}end_<parameters>\n"
    gains = db(e) if magnitude == "dB" else np.abs(e) ** 2
    return out + rows(unit * t, unit * p, *gains, *(unit * np.angle(e, deg=True)))


FRAME = "// Position\n0 0 0 \n\n// zAxis\n0 0 1 \n\n// xAxis\n1 0 0 \n\n"


def ffs(theta=THETA, phi=PHI, frequencies=(1e9,), head=None, e=None):
    t, p = grid(theta, phi)
    e = field(t, p) if e is None else e
    head = (
        head or f"3.0 \n\n// Data Type\nFarfield \n\n// #Frequencies\n{len(frequencies)}\n{FRAME}"
    )
    out = f"// CST Farfield Source File\n \n// Version:\n{head}// Powers, Frequency\n"
    out += "".join(f"3.0e-01 \n4.0e-01 \n5.0e-01 \n{f:e} \n\n" for f in frequencies)
    for scale, _ in enumerate(frequencies, 1):
        out += f"// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
        out += "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        out += rows(p, t, *parts(scale * e))
    return out


def cst(
    quantity="V   ", unit="V     ", names=("Theta", "Phi  "), columns=None, theta=THETA, phi=PHI
):
    t, p = grid(theta, phi)
    columns = polar(field(t, p)) if columns is None else columns
    labels = "".join(f"Abs({name})[{unit}]  Phase({name})[deg.]  " for name in names)
    head = f"Theta [deg.]  Phi   [deg.]  Abs({quantity})[{unit}]   {labels}Ax.Ratio[      ]    \n"
    return head + "-" * 150 + "\n" + rows(t, p, 1.0, *columns, 1.0)


FFE_HEAD = "##File Type: Far field\n##File Format: 6\n** A comment\n"


def ffe_block(theta=THETA, phi=PHI, frequency=1e9, result="Directivity", keys="", scale=1):
    """The dB columns are those for 0.25 W."""
    t, p = grid(theta, phi)
    e = scale * field(t, p)
    levels = db(np.array([*e, np.linalg.norm(e, axis=0)]) / (0.5 * ISOTROPIC))
    return (
        f"\n#Frequency: {frequency:.8E}\n#Coordinate System: Spherical\n{keys}"
        f"#No. of Theta Samples: {len(theta)}\n#No. of Phi Samples: {len(phi)}\n"
        f"#Result Type: {result}\n#No. of Header Lines: 1\n"
        '#  "Theta"  "Phi"  "Re(Etheta)"  "Im(Etheta)"  "Re(Ephi)"  "Im(Ephi)"  '
        f'"{result}(Theta)""{result}(Phi)""{result}(Total)"\n' + rows(t, p, *parts(e), *levels)
    )


def ffd(theta=THETA, phi=PHI, frequencies=(1e9,), separator=" "):
    p, t = grid(phi, theta)
    out = "".join(
        separator.join(f"{v:g}" for v in (a[0], a[-1], len(a))) + "\n" for a in (theta, phi)
    )
    out += f"Frequencies {len(frequencies)}\n" if frequencies else ""
    for scale, frequency in enumerate(frequencies or [None], 1):
        out += f"Frequency {frequency:e}\n" if frequency else ""
        out += rows(*parts(scale * field(t, p)), separator=separator)
    return out


def nsi(system="Th-Phi; Polarization: L2 Eth-Eph", theta=None, phi=None):
    theta, phi = (
        steps(-180, 180) if theta is None else theta,
        steps(-90, 90) if phi is None else phi,
    )
    t, p = grid(theta, phi)
    e = ludwig3(field(t, p), p) if "L3" in system else field(t, p)
    if "Eth-Eph" in system and t.min() < 0:
        # As in real listings, the unit vectors do not carry on through the pole.
        e = np.where(t > 0, e, -e)
    out = (
        "Far-field amplitude, Eprincipal: Linear, Tau = 0.000  deg\nNSI2000 V4.13.45\n"
        f"Far-field display setup\n   Theta (deg)\n     #pts = {len(theta)}\n   Phi (deg)\n"
        f"     #pts = {len(phi)}\n   Coordinate system: {system}, Auto Tau: Off\n"
        "Selected beam(s) 1 of 35\nBeam    Frequency\n----    ---------\n1       18.5000000  GHz\n"
        "Measured data:\n   Theta (deg)\n     Span = 240.000  deg, #pts = 129\n"
        "     Start= -120.000  deg, Stop = 120.000  deg, Delta = 1.875  deg\n\n"
    )
    for name, component in zip("PX", e, strict=True):
        out += f"Theta(deg)  Phi(deg)    Amp     Phase    {name}-pol Data starts on next line:\n"
        out += rows(t, p, db(component), np.angle(component, deg=True), form="%9.3f") + "\n"
    return out


def sph(
    coefficients, degree=2, top=2, title="A program", remark="Frequency = 1.0E+009 Hz", more=""
):
    """`coefficients` maps (s, m, n) to the number in the file."""
    out = f"{title}\nSWE\n 4 8 {degree} {top}\n{remark}\n" + "0 0 0 0 0\n" * 2 + " \n \n" + more
    for order in range(top + 1):
        modes = [(m, n) for n in range(max(order, 1), degree + 1) for m in sorted({-order, order})]
        q = np.array([[coefficients.get((s, *mode), 0j) for mode in modes] for s in (1, 2)])
        out += f"{order} {np.sum(np.abs(q) ** 2) / 2:.9E}\n" + rows(*parts(q))
    return out


CURRENT = 0.008 - 0.006j
IMPEDANCE = 1 / CURRENT
ENGINES = {
    "nec2c": ("  DATA CARD No: %3d ", "FREQUENCY : %.4E MHz", "--------- %s ---------"),
    "NEC-2D": (" ***** DATA CARD NO.%3d   ", "FREQUENCY= %.4E MHZ", "- - - %s - - -"),
    "NEC-4.2": (" ***** INPUT LINE%3d  ", "FREQUENCY= %.4E MHZ", "- - - %s - - -"),
}


class Nec:
    """Builds a NEC listing, card by card and section by section."""

    def __init__(self, engine="nec2c"):
        self._card, self._frequency, self._heading = ENGINES[engine]
        self.text = f"1\n\n   NUMERICAL ELECTROMAGNETICS CODE ({engine})\n\n"

    def card(self, name, integers=(), floats=()):
        self.text += self._card % 1 + name + "".join(f"{n:6d}" for n in (*integers, 0, 0, 0, 0)[:4])
        self.text += "%13.5E" * 6 % (*floats, *[0] * 6)[:6] + "\n"
        return self

    def section(self, heading, text=""):
        self.text += f"\n\n     {self._heading % heading}\n\n{text}"
        return self

    def solution(
        self, megahertz, ground="FREE SPACE", sources=((1, CURRENT),), place="     1     6"
    ):
        self.section("FREQUENCY", f"     {self._frequency % megahertz}\n")
        self.section("ANTENNA ENVIRONMENT", f"     {ground}\n")
        self.section("ANTENNA INPUT PARAMETERS", "   TAG   SEG.   VOLTAGE\n   NO.   NO.   REAL\n")
        for v, i in sources:
            numbers = np.array([v, i, v / i, i / v], complex).view(float)
            self.text += place + "%12.5E" * 9 % (*numbers, (v * np.conj(i)).real / 2) + "\n"
        self.section("CURRENTS AND LOCATION", "  SEG.  TAG\n     1    1  -0.1190   0.0000\n")
        return self.section("POWER BUDGET", "     INPUT POWER   = 4.0000E-03 WATTS\n")

    def pattern(self, theta=THETA, phi=PHI, scale=CURRENT, above=""):
        self.section("RADIATION PATTERNS", above + "  - - ANGLES - -\n  THETA  PHI\n DEGREES\n")
        t, p = grid(theta, phi)
        senses = ["LINEAR", "RIGHT", "LEFT", ""]
        for n, row in enumerate(zip(t, p, *polar(scale * field(t, p)), strict=True)):
            self.text += f"{row[0]:8.2f}{row[1]:9.2f}    -999.99-999.99    1.92    0.00000     0.00"
            self.text += f"  {senses[n % 4]:6}" + "%15.5E%9.2f" * 2 % row[2:] + "\n"
        return self

    def request(self, theta=THETA, phi=PHI):
        return self.card("RP", (0, len(theta), len(phi), 1000))

    def end(self):
        return self.card("EN").text + "\n RUN TIME =     0.040\n"


def nec(engine="nec2c", count=1, start=300.0, step=50.0, theta=THETA, phi=PHI):
    listing = Nec(engine).card("FR", (0, count), (start, step)).request(theta, phi)
    for n in range(count):
        listing.solution(start + n * step).pattern(theta, phi)
    return listing.end()


def every_format(theta=THETA, phi=PHI):
    """One file of each kind, all of which state their frequencies."""
    return {
        "sph": sph({(2, 0, 1): 1 + 2j, (1, -1, 2): 0.5j, (2, 2, 2): -0.25}),
        "cut": cut(theta, phi, icomp=2, text="Frequency = 1 GHz"),
        "grd": grd(theta, phi, icomp=3, frequencies=(1, 2)),
        "uan": uan(theta, phi),
        "ffs": ffs(theta, phi, (1e9, 2e9)),
        "ffe": FFE_HEAD + ffe_block(theta, phi, result="Gain"),
        "ffd": ffd(theta, phi, (1e9, 2e9)),
        "nec": nec(count=2, theta=theta, phi=phi),
        "nsi": nsi(theta=theta, phi=phi),
        "csv": csv(*grid(theta, phi)),
    }
