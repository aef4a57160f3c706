//! The few SVG elements that a timeline is made of.

use std::fmt::Display;

use tessla_formats::as_markup;

use crate::text::width;

pub(super) type Place = [f64; 2];

pub(super) struct Canvas {
    markup: String,
    width: f64,
}

/// To a tenth of a pixel.
fn rounded(number: f64) -> impl Display {
    (number * 10.0).round() / 10.0
}

impl Canvas {
    pub(super) fn new(width: f64, height: f64, style_sheet: &str) -> Canvas {
        let style: String = style_sheet.lines().filter(|line| !line.starts_with("/*")).collect();
        let markup = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"timeline\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n<style>{style}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n"
        );
        Canvas { markup, width }
    }

    pub(super) fn finish(self) -> String {
        self.markup + "</svg>\n"
    }

    /// The nearest place to `x` for the middle of a text that keeps it in the picture.
    pub(super) fn inside(&self, x: f64, text: &str) -> f64 {
        x.min(self.width - width(text) / 2.0 - 2.0).max(width(text) / 2.0 + 2.0)
    }

    pub(super) fn group(&mut self, class: &str, draw: impl FnOnce(&mut Canvas)) {
        self.markup += &format!("<g class=\"{class}\">\n");
        draw(self);
        self.markup += "</g>\n";
    }

    pub(super) fn text(&mut self, class: &str, [x, y]: Place, text: &str) {
        self.markup +=
            &format!("<text class=\"{class}\" x=\"{}\" y=\"{}\">{}</text>\n", rounded(x), rounded(y), as_markup(text));
    }

    /// Lines through the places of each stroke.
    pub(super) fn path(&mut self, class: &str, strokes: impl IntoIterator<Item = Vec<Place>>) {
        let mut steps = String::new();
        for stroke in strokes {
            for (position, [x, y]) in stroke.into_iter().enumerate() {
                steps += &format!("{}{} {}", if position == 0 { 'M' } else { ' ' }, rounded(x), rounded(y));
            }
        }
        if !steps.is_empty() {
            self.markup += &format!("<path class=\"{class}\" d=\"{steps}\"/>\n");
        }
    }

    /// Strokes without length, which their class makes round.
    pub(super) fn dots(&mut self, class: &str, places: impl IntoIterator<Item = Place>) {
        self.path(class, places.into_iter().map(|place| vec![place; 2]));
    }
}
