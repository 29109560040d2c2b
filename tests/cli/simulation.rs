//! `simulate` and `sample`.

use crate::support::Folder;

const HEAT: &str = "field u(x, t)\ndomain x in 0..2*pi periodic, t in 0..1\ninitial u = sin(x)\nu_t = 0.5*u_xx\n";
/// Ten times the solver's default tolerance.
const TOLERANCE: f64 = 1e-3;

fn heat() -> Folder {
    let folder = Folder::new();
    folder.write("heat.pde", HEAT);
    folder
}

/// Of each row from the exact solution.
fn errors(rows: &[Vec<f64>]) -> Vec<f64> {
    rows.iter().map(|row| (row[2] - row[0].sin() * (-0.5 * row[1]).exp()).abs()).collect()
}

#[test]
fn simulate_gives_points_or_a_grid() {
    let folder = heat();
    folder.write("points.csv", "t,x\n0.5,1\n3,2\n");
    let points = folder.ok("simulate heat.pde --at points.csv").table("x,t,u");
    let grid = folder.ok("simulate heat.pde --resolution 16 --frames 3 --until 4").table("x,t,u");
    assert_eq!((points.len(), grid.len(), grid[2][1]), (2, 16 * 3, 4.0));
    assert!(errors(&[points, grid].concat()).iter().all(|error| *error < TOLERANCE));

    folder.ok("simulate heat.pde --resolution 16 --frames 5 --out grid.npz");
    assert!(folder.read("grid.svg").contains("t = 0.25"));
    folder.write("read.pde", "field u(x, t)\ndata \"grid.npz\" { u = u[x, t] }\nu_t = find({u_xx})");
    let rows = folder.ok("sample read.pde").table("x,t,u");
    assert!(rows.len() == 16 * 5 && errors(&rows).iter().all(|error| *error < TOLERANCE));
    folder.run("simulate heat.pde --out grid.npz").with(1, "exists already");
    folder.ok("simulate heat.pde --out grid.npz --force");
}

#[test]
fn a_plane_is_solved_at_the_times_asked_for() {
    let folder = Folder::new();
    let domain = "domain x in 0..2*pi periodic, y in 0..2*pi periodic, t in 0.1..0.7";
    folder.write("plane.pde", format!("field u(x, y, t)\n{domain}\ninitial u = sin(x + y)\nu_t = 0.5*lap(u)"));
    folder.write("points.csv", "x,y,t\n1,2,0.7\n0,1,0.1\n2,0,1.5\n");
    let points = folder.ok("simulate plane.pde --at points.csv").table("x,y,t,u");
    let grid = folder.ok("simulate plane.pde --resolution 12,8 --picture plane.svg").table("x,y,t,u");
    assert_eq!((points.len(), grid.len()), (3, 12 * 8 * 11));
    let error = |row: &Vec<f64>| (row[3] - (row[0] + row[1]).sin() * (0.1 - row[2]).exp()).abs();
    assert!(points.iter().chain(&grid).all(|row| error(row) < TOLERANCE));
    assert!(folder.read("plane.svg").contains("t = 0.4"));
}

#[test]
fn what_cannot_be_simulated_says_why() {
    let folder = heat();
    folder.write("blow.pde", "field z(t)\ndomain t in 0..2\ninitial z = 1\nz_t = z^2");
    for (arguments, status, message) in [
        ("simulate blow.pde", 1, "breaks down at t = "),
        ("simulate growth.pde", 1, "still has unknowns"),
        ("simulate heat.pde --out grid.txt", 2, ".csv or .npz"),
        ("simulate heat.pde --time 2..1", 2, "lower end first"),
        ("simulate heat.pde --frames 1", 2, "cannot have 1 frames"),
        ("sample heat.pde --noise=-1", 2, "cannot be negative"),
        ("sample heat.pde --fields v", 2, "no field `v`"),
        ("sample heat.pde --within y=0..1", 2, "no coordinate `y`"),
        ("sample growth.pde --times 81", 1, "the data have 80"),
    ] {
        assert_eq!(folder.run(arguments).with(status, message).stdout, "", "{arguments}");
    }
}

#[test]
fn sample_is_seeded_and_adds_the_noise_asked_for() {
    let (folder, plan) = (heat(), "sample heat.pde --sensors 8 --times 100 --within t=0.5..1");
    let [clean, noisy] = ["", "--noise 10%"].map(|noise| folder.ok(&format!("{plan} {noise}")).table("x,t,u"));
    assert!(clean.len() == 800 && clean.iter().all(|row| row[1] >= 0.5));
    assert!(errors(&clean).iter().all(|error| *error < TOLERANCE));
    let norm = |values: Vec<f64>| values.into_iter().fold(0.0, f64::hypot);
    let share = norm(errors(&noisy)) / norm(clean.iter().map(|row| row[2]).collect());
    // Four standard deviations of an estimate from 800 draws.
    assert!((share - 0.1).abs() < 0.01, "{share}");

    folder.ok(&format!("{plan} --noise 0.1 --out again.csv"));
    assert_eq!(folder.read("again.csv"), folder.ok(&format!("{plan} --noise 10%")).stdout);
    assert_ne!(folder.ok(&format!("{plan} --seed 1")).table("x,t,u"), clean);
    let thinned = folder.ok("sample again.csv --sensors 3 --times 10").table("x,t,u");
    assert!(thinned.len() == 30 && thinned.iter().all(|row| noisy.contains(row)));
}
