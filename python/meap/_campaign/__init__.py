"""Campaigns: the reference antennas, their poses, and where their data lie."""

from meap._campaign.antenna import Antenna
from meap._campaign.file import Campaign, Reference, read_campaign, write_campaign
from meap._campaign.spreads import Spreads
from meap._campaign.sweep import Sweep, read_sweep

__all__ = [
    "Antenna",
    "Campaign",
    "Reference",
    "Spreads",
    "Sweep",
    "read_campaign",
    "read_sweep",
    "write_campaign",
]
