# A layered medium with an uptake of unknown form, and a drift that may change in time.
field u(x, t)
function f(u), k(x)

u_t = diff(k(x) * u_x, x) + f(u) + find({1, u^2, sin(u), x, u_xx, x * u_xx}) +
  find({u_x, t * u_x, u * u_x, u_xxx} except u_xxx varying in t)
