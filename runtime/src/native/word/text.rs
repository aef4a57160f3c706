//! Strings that are too long for a word.
//!
//! The bytes follow the object in one allocation, and the hash is computed once. So an id that goes through several
//! sets and maps costs little more than an integer.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ptr::NonNull;

use tessla_ir::word;

use super::{Content, HASHER, Object, Word};

/// The hash of a text that has not been hashed yet.
const UNKNOWN: u64 = 0;

/// Exists only inside an object that [`allocate`] made.
pub(in crate::native) struct Text {
    /// The end of the object. It is followed by `capacity` bytes, of which the first `len` are set.
    start: NonNull<u8>,
    len: usize,
    capacity: usize,
    hash: Cell<u64>,
}

impl Word {
    #[inline(never)]
    pub(in crate::native) fn text(bytes: &[u8]) -> Word {
        word::from_short_string(bytes).map_or_else(|| allocate(bytes, bytes.len()), Word::plain)
    }

    /// The UTF-8 of a string that is an object.
    #[inline]
    pub(in crate::native) fn long_text(&self) -> Option<&[u8]> {
        if let Content::Text(text) = self.content()? { Some(text.bytes()) } else { None }
    }

    /// Hands `take` the UTF-8 of a string.
    #[inline]
    pub(in crate::native) fn with_text<R>(&self, take: impl FnOnce(&[u8]) -> R) -> R {
        let short = self.0.to_le_bytes();
        take(self.long_text().unwrap_or_else(|| word::to_short_string(&short)))
    }

    /// Appends to a string that is an object to which nothing else refers, and says whether this is one.
    #[inline]
    pub(in crate::native) fn append_in_place(&mut self, more: &[u8]) -> bool {
        let Some(Content::Text(text)) = self.unshared_content() else { return false };
        if more.len() > text.capacity - text.len {
            // Doubling keeps the time of many appends linear.
            *self = allocate(text.bytes(), (text.len + more.len()).max(2 * text.len));
            return self.append_in_place(more);
        }
        // SAFETY: There is room for `more`, which cannot lie in a text that is borrowed mutably.
        unsafe { text.start.add(text.len).copy_from_nonoverlapping(NonNull::from(more).cast(), more.len()) };
        text.len += more.len();
        text.hash.set(UNKNOWN);
        true
    }
}

#[inline]
fn layout(capacity: usize) -> Layout {
    let size = size_of::<Object>().saturating_add(capacity);
    Layout::from_size_align(size, align_of::<Object>()).expect("a string is far smaller than the address space")
}

#[inline]
fn allocate(bytes: &[u8], capacity: usize) -> Word {
    assert!(bytes.len() <= capacity);
    let layout = layout(capacity);
    // SAFETY: The layout is not empty, and has room for the object and for the bytes after it.
    unsafe {
        let Some(object) = NonNull::new(alloc::alloc(layout).cast::<Object>()) else {
            alloc::handle_alloc_error(layout)
        };
        let start = object.add(1).cast::<u8>();
        let text = Text { start, len: bytes.len(), capacity, hash: Cell::new(UNKNOWN) };
        object.write(Object { references: Cell::new(1), content: Content::Text(text) });
        start.copy_from_nonoverlapping(NonNull::from(bytes).cast(), bytes.len());
        Word::owning(object.as_ptr())
    }
}

impl Text {
    /// That of the object together with the bytes.
    #[inline]
    pub(super) fn layout(&self) -> Layout {
        layout(self.capacity)
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        // SAFETY: So many bytes are set, and they live as long as the object that holds this.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    #[inline(always)]
    pub(super) fn digest(&self) -> u64 {
        match self.hash.get() {
            UNKNOWN => self.first_digest(),
            known => known,
        }
    }

    #[inline(never)]
    fn first_digest(&self) -> u64 {
        let mut hasher = HASHER.build_hasher();
        hasher.write(self.bytes());
        self.hash.set(hasher.finish());
        self.hash.get()
    }
}

impl PartialEq for Text {
    #[inline(always)]
    fn eq(&self, other: &Text) -> bool {
        let (a, b) = (self.bytes(), other.bytes());
        // The ends tell most strings apart without a call, and for up to 16 bytes they are the whole string.
        if a.len() != b.len() || a.first_chunk::<8>() != b.first_chunk() || a.last_chunk::<8>() != b.last_chunk() {
            return false;
        }
        let hashes = [self.hash.get(), other.hash.get()];
        let may_be_equal = hashes[0] == hashes[1] || hashes.contains(&UNKNOWN);
        (8..=16).contains(&a.len()) || may_be_equal && a == b
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest());
    }
}
