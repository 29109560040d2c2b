# An input signal, and noise that is known:
#   y_tt = -2*y - 0.4*y_t - 0.8*y^3 + 1.5*force
# Data: y and the exact force at 401 times, simulated from truth/driven.pde with 2% noise on y.
# Run: pidlc specs/driven.pde
field y(t)
input force(t)
noise y = 0.02

data "data/driven.csv"

y_tt = find({poly(y, 3), y_t, y * y_t, force})

expect y_tt = -2*y - 0.4*y_t - 0.8*y^3 + 1.5*force within 5%
