field u(x, y)

let forcing = sin({1, 2, 3} * pi * x / 10)

lap(u) = find({
  forcing, u / u, diff(u^1.5, x), diff(2^u, y),
  diff({sin(u), cos(u), tan(u), tanh(u), exp(u / 3), log(u), sqrt(u), abs(u), 1 / (1 + u^2)}, x),
}) + find({x, y} except x^2)
