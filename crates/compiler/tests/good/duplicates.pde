field u(x, t)

u_t = -u * u_x + find({
  diff(u^2, x),  # known
  u_t,
  u_xt, u_tx,
  diff(u^3, x), u^2 * u_x,
  1, cos(x)^2, sin(x)^2, cos(2 * x),
  abs(u)^2, u^2, u * abs(u),
  (u - 1)^2, u,
  u - u,
})
