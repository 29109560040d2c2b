# A spring beside an eddy-current brake. The runs differ in the current.
field z(t), current(t)
domain t in 0..12
param setting = 0.5

initial z = 1, z_t = 0

current = setting
z_tt = -3 * z - 0.1 * z_t - 0.3 * current^2 * z_t
