complex field ψ(x, t)
field V(x)

data "wave.npz"

i * ψ_t = -0.5 * ψ_xx + V * ψ +
  find({ψ * abs(ψ)^2, ψ^2 * conj(ψ), diff(abs(ψ)^2, x), re(ψ), im(ψ), conj(ψ)})
expect i*ψ_t = -0.5*ψ_xx + V*ψ - (1 + 0.1*i)*ψ*abs(ψ)^2 within 2.5%
