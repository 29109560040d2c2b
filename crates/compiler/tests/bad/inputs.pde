field y(t), z(t)
input u(t) held, w held, v(x), y, c
inputs g(t)
input h(t) smooth
param k = 2 per experiment, u_t
param m per run
unit t = "days"
unit y = "h"
unit t = day
noise y = 0, c = 1, zz = 2%
noise z = Error
noise z = "a"%
noise z = 1, z = 2
y_t = diff(u*y, t) + c_t + sgn(y) + step(y, 1)
