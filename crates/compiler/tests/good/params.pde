positive field c_1(t), rho(r, t)
param V, K in 0.1..10, a, r0 in 0..1, tau in 0..1

tau * diff(c_1, t, 2) + c_1_t = V * c_1 / (K + c_1) + exp(-a * c_1) * find({1, c_1}) + find(t)
rho_t = diff(r^2 * rho_r, r) / r^2 + r0 * rho * (1 - rho / K)
