//! Keys, from a script and from standard input.

use dosplus::Error;
use dosplus::console::{InputMode, Key, Modifiers};

use crate::harness::Setup;

/// What `keys.com` prints, when it waits in the given way.
fn words(how: &str, script: &[Key], input: &str) -> String {
    let setup = Setup::with(&["pc/keys.com"]).keys(script).input(input);
    let run = setup.run(&format!("keys {how}"));
    assert!(matches!(run.result, Ok(0)), "{how}: {:?}", run.result);
    run.output()
}

#[test]
fn scripted_keys_reach_each_kind_of_wait() {
    let f1 = Key::named("F1", Modifiers::CTRL).unwrap();
    let script = [Key::from_byte(b'a'), f1, Key::from_byte(b'q')];
    for how in ["w", "p", "r"] {
        assert_eq!(words(how, &script, ""), "1E61 5E00 ", "{how}");
    }
}

#[test]
fn standard_input_is_typed_after_the_script() {
    for how in ["w", "p", "r"] {
        let words = words(how, &[Key::from_byte(b'a')], "b\r\n\nq");
        assert_eq!(words, "1E61 3062 1C0D 1C0D ", "{how}");
    }
}

#[test]
fn a_keyboard_handler_sees_each_press_and_release() {
    let words = words("h", &[Key::from_byte(b'A')], "q");
    assert_eq!(words, "002A 001E 1E41 009E 00AA ");
}

#[test]
fn a_program_that_only_watches_its_own_handler_is_seen_to_wait() {
    let setup = Setup::with(&["pc/handler.com"]).keys(&[Key::from_byte(b'a')]);
    assert_eq!(setup.run("handler").result.unwrap(), 0x1E);
}

#[test]
fn ctrl_break_calls_its_handler_or_types_ctrl_c() {
    assert_eq!(words("b", &[Key::BREAK], "q"), "1B1B 0000 ");
    assert_eq!(words("w", &[Key::BREAK], "q"), "2E03 ");
}

#[test]
fn a_program_at_work_does_not_eat_its_input() {
    let setup = || Setup::with(&["pc/glance.com"]);
    for setup in [
        setup()
            .input("12")
            .configure(|builder| builder.input_mode(InputMode::Keys)),
        setup().keys(&b"12".map(Key::from_byte)),
    ] {
        assert_eq!(setup.run("glance").result.unwrap(), b'1');
    }
}

#[test]
fn a_wait_that_cannot_end_fails() {
    for (how, output) in [("w", "2C1A "), ("p", ""), ("r", "")] {
        let run = Setup::with(&["pc/keys.com"]).run(&format!("keys {how}"));
        assert!(
            matches!(run.result, Err(Error::NoInput)),
            "{how}: {:?}",
            run.result
        );
        assert_eq!(run.output(), output);
    }
}
