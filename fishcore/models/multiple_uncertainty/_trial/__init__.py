"""The trial of harvest rules: playing, scoring and tuning them by simulation. It calls no solver."""
