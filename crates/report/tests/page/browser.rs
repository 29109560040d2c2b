//! Opens pages in headless Chromium. They stay in `target/tmp/pages`, to be looked at.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::cases::*;

/// Follows the page in one document, and leaves what it sees in the body's `data-seen`.
const PROBE: &str = r##"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const parsed = (text, type = "image/svg+xml") => new DOMParser().parseFromString(text, type).documentElement;
const seen = { title: document.title, scripts: all("script").length, intruders: all("img, iframe, link").length };
seen.spec = document.getElementById("spec").textContent;
seen.brokenPlots = plots.filter((svg) => parsed(svg).querySelector("parsererror")).length;
seen.typeset = all(".equation math").every((math) => math instanceof MathMLElement && math.getBoundingClientRect().width > 50);
seen.overflows = document.documentElement.scrollWidth > innerWidth;
seen.answersEnd = document.querySelector(".answers").getBoundingClientRect().bottom;
seen.remote = all("[href], [src]").filter((it) => !/^(#|data:)/.test(it.getAttribute("href") ?? "")).length;
seen.moved = all("input").map((slider) => {
  slider.value = 0;
  slider.dispatchEvent(new Event("input"));
  const labels = [...slider.closest("figure").querySelectorAll("[data-frame] text")];
  return [...new Set(labels.filter((label) => label.getBoundingClientRect().width > 0).map((label) => label.textContent))];
});
let saved;
window.Blob = function ([text], { type }) {
  saved = parsed(text, type);
};
URL.createObjectURL = () => "#";
HTMLAnchorElement.prototype.click = function () {
  seen.saves = plots.some((svg) => saved.isEqualNode(parsed(svg))) && this.download;
};
all("figure button")[0].click();
const pictures = all("image").map((it) => Object.assign(new Image(), { src: it.getAttribute("href") }));
pictures.forEach((picture) => document.head.append(picture));
onload = () => {
  seen.brokenPictures = pictures.filter((picture) => !picture.naturalWidth).length;
  const bytes = new TextEncoder().encode(JSON.stringify(seen));
  document.body.dataset.seen = [...bytes].join(",");
};
</script>"##;

fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n")
}

/// What the probe sees of a case's page.
fn visit(name: &str, case: &Case) -> Value {
    let (page, scratch) = (case.page(), tempfile::tempdir().unwrap());
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pages");
    std::fs::create_dir_all(&kept).unwrap();
    std::fs::write(kept.join(format!("{name}.html")), &page.html).unwrap();

    let plots: Value = page.plots.into_iter().map(|(_, svg)| svg).collect();
    let probe = PROBE.replacen('\n', &format!("const plots = {};", plots.to_string().replace('<', "\\u003c")), 1);
    let probed = scratch.path().join("page.html");
    std::fs::write(&probed, page.html + &probe).unwrap();
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update", "--window-size=1280,800", "--dump-dom"])
        .args(is_root().then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", scratch.path().join("profile").display()))
        .arg(&probed)
        .output()
        .unwrap();
    let document = String::from_utf8_lossy(&output.stdout);
    let seen = document.split_once("data-seen=\"").and_then(|(_, rest)| rest.split('"').next());
    let seen = seen.unwrap_or_else(|| panic!("{name}: no result\n{}", String::from_utf8_lossy(&output.stderr)));
    serde_json::from_slice(&seen.split(',').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>()).unwrap()
}

#[test]
fn pages_work_offline_in_chromium() {
    if Command::new("chromium").arg("--version").output().is_err() {
        return println!("skipped: chromium is not on PATH");
    }
    let first_frames = json!([["t = 0"], ["t = 0"]]);
    for (name, case, moved) in [
        ("ode", Case::new(ODE), json!([])),
        ("cohort", Case::many(COHORT, 300), json!([])),
        ("curves", Case::curved(), json!([])),
        ("complex", Case::new(COMPLEX), json!([])),
        ("plane", Case::new(PLANE), first_frames.clone()),
        ("volume", Case::new(VOLUME), first_frames),
        ("hostile", Case::hostile(), json!([])),
    ] {
        let expected = json!({
            "title": pidlc_report::printable(&format!("{} · pidlc", case.record.spec_name)),
            "spec": pidlc_report::printable(&case.record.spec_text),
            // The page's own, and the probe.
            "scripts": 2,
            "intruders": 0,
            "remote": 0,
            "brokenPlots": 0,
            "brokenPictures": 0,
            "typeset": true,
            "overflows": false,
            "moved": moved,
            "saves": "overview.svg",
        });
        let mut seen = visit(name, &case);
        let end = seen.as_object_mut().unwrap().remove("answersEnd").unwrap().as_f64().unwrap();
        assert_eq!(seen, expected, "{name}");
        // Names as long as a line cannot fit on one screen.
        assert!(end <= 800.0 || name == "hostile", "the first screen of {name} ends at {end}");
    }
}
