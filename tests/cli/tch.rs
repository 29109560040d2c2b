//! libtorch's CPU device. `.ci/features tch` runs these.

use std::path::Path;

use crate::support::Folder;

#[test]
fn libtorch_finds_the_same_equation() {
    let spec = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../specs/burgers.pde");
    let [cpu, libtorch] = ["cpu", "libtorch"].map(|device| {
        let ended = Folder::empty().command(&format!("--json --device {device}")).arg(&spec).output().unwrap();
        crate::support::Ended::from(ended).with(0, "").json()
    });
    println!("cpu:      {}\nlibtorch: {}", cpu["equations"][0]["text"], libtorch["equations"][0]["text"]);
    assert_eq!(libtorch["verdict"], "confident");
    let [ours, theirs] = [&cpu, &libtorch].map(|result| result["equations"][0]["terms"].as_array().unwrap());
    assert_eq!((ours.len(), theirs.len()), (2, 2));
    for (ours, theirs) in ours.iter().zip(theirs) {
        assert_eq!(ours["term"], theirs["term"]);
        let gap = ours["coefficient"].as_f64().unwrap() - theirs["coefficient"].as_f64().unwrap();
        assert!(gap.abs() < ours["std_error"].as_f64().unwrap(), "{ours} {theirs}");
    }
}

#[test]
fn the_paper_method_runs_on_libtorch() {
    let steps = "--set adam_steps=500 --set lbfgs_steps=500 --set alternations=1 --set collocation_points=128";
    Folder::new().ok(&format!("test growth.pde --device libtorch --method paper --set depth=2 {steps}"));
}

#[test]
fn a_missing_gpu_is_a_wrong_call() {
    Folder::new().run("growth.pde --device cuda:200").with(2, "`cuda:200` is not available, as libtorch sees");
}
