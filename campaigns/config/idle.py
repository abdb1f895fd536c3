"""Keys that a campaign of recorded files may hold, but that do nothing there."""

from .schema import INHERITED, Campaign


def idle_keys(campaign: Campaign) -> list[str]:
    """A note on each. They are not refused, so that one file can serve a simulation too."""
    if not campaign.recorded:
        return []
    defaults = Campaign.model_fields
    names = [
        f"[{key}]" if key in INHERITED else f"`{key}`"
        for key in ("state_duration", *INHERITED)
        if getattr(campaign, key) != defaults[key].default
        or any(getattr(interval, key, None) for interval in campaign.interval)
    ]
    notes = [f"{name} has no effect on recorded files: it is for simulations." for name in names]
    if campaign.duration and all(interval.duration for interval in campaign.interval[:-1]):
        notes.append(
            "`duration` has no effect on recorded files, which are analysed to their end. Use "
            "processing.window for a part."
        )
    return notes
