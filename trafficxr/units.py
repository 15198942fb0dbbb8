"""Conversions between the units that engineers quote and SI.

Multiply by a constant to reach SI, and divide by it to come back.
"""

KM = 1000.0
HOUR = 3600.0
DAY = 24 * HOUR
FOOT = 0.3048
MILE = 5280 * FOOT

KM_PER_H = KM / HOUR
PER_KM = 1 / KM
PER_H = 1 / HOUR

#: Times closer than this are the same instant, in s. It absorbs rounding.
INSTANT = 1e-6
#: No road vehicle is faster, in m/s.
TOP_SPEED = 100.0
#: Road length that one stopped vehicle takes up, in m (Herty, Fazekas and Visconti).
JAM_SPACING = 7.5
#: Width of a lane where the data does not give it, in m.
LANE_WIDTH = 3.6
#: How fast jams usually travel upstream on a motorway, in km/h.
WAVE_SPEED = 18.0
