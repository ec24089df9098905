"""The words and colours that the report and the plots have in common."""

# Okabe and Ito's colours, which readers with any colour vision tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK = "#1c2733"

FIGURES = {
    "directivity": "Directivity",
    "gain": "Gain",
    "realised-gain": "Realised gain",
    "direction": "Direction θ, φ",
    "efficiency": "Radiation efficiency",
    "total-efficiency": "Total efficiency",
    "average-gain": "Average gain",
    "resistance": "Radiation resistance",
    "impedance": "Feed impedance",
    "feed-resistance": "Feed resistance",
    "feed-reactance": "Feed reactance",
    "reflection": "|S11|",
    "vswr": "VSWR",
    "trp": "TRP",
    "eirp": "Peak EIRP",
    "overlay-directivity": "Overlay’s directivity",
    "overlay-gain": "Overlay’s gain",
    "overlay-efficiency": "Overlay’s radiation efficiency",
    "overlay-difference": "Difference in shape",
    "null-depth": "Usable null depth",
    "e-plane": "E-plane beamwidth",
    "h-plane": "H-plane beamwidth",
    "front-to-back": "Front-to-back ratio",
    "side-lobe": "Side-lobe level",
    "sense": "Co-polarisation",
    "cross-polar": "Cross-polar level",
    "axial-ratio": "Axial ratio",
    "error": "Estimated error",
    "residual": "Residual",
    "predicted": "Expected pattern error",
    "leave-one-out": "Leave-one-out error",
    "leakage": "Leakage",
    "freedom": "Degrees of freedom",
    "entropy": "Entropy",
    "degree": "Supported harmonic degree",
    "radius": "Supported radius",
}
QUANTITIES = ("directivity", "gain", "realised-gain")

COMPONENTS = {
    "total": "Total",
    "co": "Co-polar",
    "cross": "Cross-polar",
    "theta": "θ component",
    "phi": "φ component",
    "right": "Right-hand circular",
    "left": "Left-hand circular",
    "ludwig3-x": "Ludwig 3, x",
    "ludwig3-y": "Ludwig 3, y",
}

PEAK_PLANES = {"e": "E-plane", "h": "H-plane"}
