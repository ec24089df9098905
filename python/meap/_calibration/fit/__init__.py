"""From the references' data to a calibration."""
