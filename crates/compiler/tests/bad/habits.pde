field u(x, t)
u_t = u**2
u_t = uu_x
u_t = 2u
u_t = u u_x
u_t = 2(u + 1)
u_t == u
u_t = 0,5 * u
u_t = u²
u' = u
du/dt = ux
u_t = e^u + ln(u) + i * u
u(x, t) = |u|
u_t = u(x, t)
u_t = u_xx;
% a comment
u_t = u_xx
  + u
