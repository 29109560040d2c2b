# Five thermometers along an aluminium bar whose heater is switched on and off, in centimetres and seconds.
# The record goes on to 3,479 s, and only this first part is used.
field T(x, t)
domain t in 0..2495

data "heated_rod.csv" { T = columns(3, 5, 7, 9, 11)[t, x], t = column(1), x = [5.02, 10, 14.95, 20.08, 25.09] }

T_t = find({poly(T, 2), derivs(T, x, 2), T * T_xx})
