"""The demo's epidemic, and how to see whether it was forecast."""

from odm_assets.synthetic.planted import Planted

PLANTED = (
    Planted(
        "an epidemic that starts in the far west and travels with boreal's trips",
        """SELECT ours, naive, weight FROM (
            SELECT avg(CASE model WHEN 'default' THEN abs(forecast - actual) END) AS ours,
                   avg(CASE model WHEN 'persistence' THEN abs(forecast - actual) END) AS naive,
                   (SELECT mobility_weight FROM forecast_models WHERE target = 'cases'
                    ORDER BY date DESC LIMIT 1) AS weight
            FROM forecast_outcomes WHERE target = 'cases' AND lower IS NOT NULL
        ) errors WHERE ours < naive AND weight > 0""",
        "next week's daily cases per 100,000 are off by {:.1f} on average, against {:.1f} for 'no change'. "
        "Mobility has earned {:.0%} of the weight.",
    ),
)
