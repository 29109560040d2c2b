# An input that keeps each value until the next:
#   T_t = 2.5 - 0.25*T + 1.5*power
# Data: T and the heater's setting at 97 times, simulated from truth/heater.pde with 1% noise on T.
# Run: pidlc specs/heater.pde
field T(t)
input power(t) held

data "data/heater.csv"

T_t = find(poly({T, power}, 2))

expect T_t = 2.5 - 0.25*T + 1.5*power within 10%
