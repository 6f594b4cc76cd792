//! From which component the decoder guesses each bit, and when. No choice here changes the output.

use crate::format::Component;
use crate::zpaql::jit::coroutine::{Builder, Coroutine};

/// In a longer model, the next bit is too far away for the processor to start on it.
const MOST_FOR_LIKELIER: usize = 10;
/// Later links of a chain guess better, but too late.
const LATEST_LINK: usize = 2;
const BYTES_PER_VERDICT: usize = 1024;
/// After too many wrong guesses, none is made for this many times as long.
const REST: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    /// The bit that the component expects. It is known soon, but pays only in predictable data.
    Likelier,
    /// The bit that the coder would give if the component were the last. It is seldom wrong.
    Decoded,
}

#[derive(Clone, Copy)]
pub(super) struct Guide {
    pub component: usize,
    pub guess: Guess,
    /// The place of a word that counts the wrong guesses.
    pub wrong: i32,
    /// The place of a word that is set while [`Guess::Likelier`] does not pay.
    pub is_resting: i32,
    /// The bytes since the last verdict.
    judged: usize,
    rest_left: usize,
}

impl Guide {
    /// Gives `None` where guessing gains nothing.
    pub fn new(code: &mut Builder, components: &[Component]) -> Option<Self> {
        let (component, guess) = choose(components)?;
        let (wrong, is_resting) = (code.reserve(4), code.reserve(4));
        Some(Self { component, guess, wrong, is_resting, judged: 0, rest_left: 0 })
    }

    /// Follows each run of the code, which has decoded so many bytes.
    pub fn review(&mut self, code: &mut Coroutine, bytes: usize) {
        self.judged += bytes;
        if self.judged < BYTES_PER_VERDICT {
            return;
        }
        let bytes = std::mem::take(&mut self.judged);
        let wrong = std::mem::take(&mut code.frame(self.wrong)[0]) as usize;
        // Guessing breaks even at about five wrong guesses in four bytes.
        self.rest_left = match wrong > bytes + bytes / 4 {
            true => bytes.saturating_mul(REST),
            false => self.rest_left.saturating_sub(bytes),
        };
        code.frame(self.is_resting)[0] = u32::from(self.rest_left > 0);
    }
}

fn choose(components: &[Component]) -> Option<(usize, Guess)> {
    let decoded = refined_mixer(components).map(|mixer| (mixer, Guess::Decoded));
    decoded.or_else(|| early_link(components).map(|link| (link, Guess::Likelier)))
}

/// A mixer that SSE stages refine to the end of the model, so that they seldom change a bit.
fn refined_mixer(components: &[Component]) -> Option<usize> {
    let refines = |component: &&Component| {
        matches!(component, Component::Sse { .. } | Component::Mix2 { .. } | Component::Avg { .. })
    };
    let tail = components.iter().rev().take_while(refines);
    let inputs = tail.filter_map(|component| match *component {
        Component::Sse { input, .. } => Some(usize::from(input)),
        _ => None,
    });
    let input = inputs.last()?;
    matches!(components[input], Component::Mix { .. } | Component::Mix2 { .. }).then_some(input)
}

/// A link in the first half of the chain that opens a short model.
fn early_link(components: &[Component]) -> Option<usize> {
    let [Component::Icm { .. }, rest @ ..] = components else { return None };
    let isses = rest.iter().take_while(|link| matches!(link, Component::Isse { .. })).count();
    (isses > 0 && components.len() <= MOST_FOR_LIKELIER).then(|| LATEST_LINK.min(isses / 2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::classic_model;

    #[test]
    fn a_guide_rests_after_many_wrong_guesses_and_then_tries_again() {
        let mut code = Builder::new(&[]);
        let mut guide = Guide::new(&mut code, classic_model(1).unwrap().components()).unwrap();
        let mut code = code.finish().unwrap().unwrap();
        let mut rests_after = |wrong: u32, bytes| {
            code.frame(guide.wrong)[0] += wrong;
            guide.review(&mut code, bytes);
            code.frame(guide.is_resting)[0] != 0
        };
        assert!(!rests_after(2000, 2000));
        assert!(!rests_after(1500, 500));
        assert!(rests_after(1500, 1500));
        assert!(rests_after(0, (REST - 1) * 2000));
        assert!(!rests_after(0, 2000));
    }

    #[test]
    fn the_classic_models_cover_each_kind_of_guess() {
        let guides = [1, 2, 3].map(|level| choose(classic_model(level).unwrap().components()));
        let expected = [(0, Guess::Likelier), (2, Guess::Likelier), (17, Guess::Decoded)];
        assert_eq!(guides, expected.map(Some));
    }
}
