# Crowding acts only when the young have grown up, so the numbers cycle.
field flies(t)
domain t in 0..60

initial flies = 40

flies_t = 0.7 * flies - 0.007 * flies * flies(t - 2.5)
