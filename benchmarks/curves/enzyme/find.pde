# A substrate that an enzyme uses up, at a rate that saturates.
field c(t)

data "readings.csv"

function f(c)

c_t = f(c)
