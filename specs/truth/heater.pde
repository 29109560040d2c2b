# A room whose heater is set anew four times.
field T(t), power(t)
domain t in 0..48

initial T = 12

power = 2 * step(t - 4) - 2 * step(t - 15) + 3 * step(t - 26) - 2 * step(t - 33)
T_t = 2.5 - 0.25 * T + 1.5 * power
