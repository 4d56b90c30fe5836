use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::compare_trees;

fn tree(files: &[(&str, &str)]) -> TempDir {
    let root = TempDir::new().unwrap();
    for (name, content) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    root
}

fn differences(a: impl AsRef<Path>, b: impl AsRef<Path>) -> Result<String, String> {
    let mut out = Vec::new();
    compare_trees([a.as_ref(), b.as_ref()], &mut out).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(out).unwrap())
}

#[test]
fn lists_added_removed_changed_and_moved_files() {
    let a = tree(&[("same", "1"), ("d/changed", "old"), ("d/e/gone", ""), ("ab", "c")]);
    let b = tree(&[("same", "1"), ("d/changed", "new"), ("moved", ""), ("a", "bc")]);
    let expected = "> a\n< ab\n< d/changed\n> d/changed\n< d/e/gone\n> moved\n";
    assert_eq!(differences(&a, &b).unwrap(), expected);
    assert_eq!(differences(a.path().join("d/../"), b.path().join(".")).unwrap(), expected);
}

#[test]
fn empty_and_identical_trees() {
    let (empty, one) = (tree(&[]), tree(&[("file", "content")]));
    assert_eq!(differences(&empty, &empty).unwrap(), "");
    assert_eq!(differences(&one, &one).unwrap(), "");
    assert_eq!(differences(&empty, &one).unwrap(), "> file\n");
}

#[test]
fn a_bad_path_is_named() {
    let root = tree(&[("file", "")]);
    for name in ["absent", "file"] {
        let path = root.path().join(name);
        let message = differences(&root, &path).unwrap_err();
        assert!(message.starts_with(path.to_str().unwrap()), "{message}");
    }
}

#[cfg(unix)]
#[test]
fn links_are_passed_over_and_a_name_stays_on_one_line() {
    let (a, b) = (tree(&[("two\nlines", "")]), tree(&[]));
    std::os::unix::fs::symlink(a.path(), b.path().join("directory")).unwrap();
    std::os::unix::fs::symlink("nowhere", b.path().join("broken")).unwrap();
    assert_eq!(differences(&a, &b).unwrap(), "< two\\nlines\n");
}

#[test]
fn finds_every_difference_that_a_round_hides() {
    let all: Vec<_> = (0..30_000_u32).map(|i| distbloom::digest::pad(&i.to_le_bytes())).collect();
    let mut only_in =
        super::exchange::reconcile([all[..25_000].to_vec(), all[3_000..].to_vec()]).unwrap();
    only_in.iter_mut().for_each(|indices| indices.sort_unstable());
    assert_eq!(only_in, [Vec::from_iter(0..3_000), Vec::from_iter(22_000..27_000)]);
}
