//! The native engine's values: one word each, with a counted reference where that is not enough.
//!
//! Each value has one form, so words that differ and are not both references differ in value: short
//! strings are never objects, and an empty collection is always the word 0.

mod text;
mod tuples;

use std::cell::{Cell, OnceCell};
use std::hash::{BuildHasher, Hash, Hasher};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use smallvec::SmallVec;
use tessla_ir::word::{self, FIRST_REFERENCE};
use tessla_ir::{Failure, List, Map, Set, Value};
use text::Text;
pub(super) use tuples::RecentTuples;

/// A word that owns its reference, if it is one.
///
/// ```
/// let word = tessla_runtime::generated::word(true);
/// let _copy = word.clone();
/// ```
///
/// References are counted without atomics, so a word can neither move to another thread nor be shared with one:
///
/// ```compile_fail,E0277
/// let word = tessla_runtime::generated::word(true);
/// std::thread::spawn(move || drop(word));
/// ```
///
/// ```compile_fail,E0277
/// let word = tessla_runtime::generated::word(true);
/// std::thread::scope(|scope| _ = scope.spawn(|| drop(word.clone())));
/// ```
#[derive(Default)]
#[repr(transparent)]
pub struct Word(i64, PhantomData<*const Object>);

/// A word whose reference someone else owns. Unlike a `&Word`, it is passed as the word itself.
#[repr(transparent)]
pub struct Borrowed<'w>(ManuallyDrop<Word>, PhantomData<&'w Word>);

/// Seeds the hashes of all objects.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

pub(super) type Words = SmallVec<[Word; 3]>;

/// Machine code changes the count, which is why it comes first.
#[repr(C)]
struct Object {
    references: Cell<usize>,
    content: Content,
}

// A keyed run has objects for each key.
const _: () = assert!(size_of::<Object>() <= 48);

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Content {
    Text(Text),
    Tuple(Words),
    List(List<Word>),
    Set(Set<Word>),
    Map(Map<Word, Word>),
    /// An integer that is not plain, or a key with a float in it.
    Boxed(Value),
    Closure(Box<Closure>),
    ClosureKey(Box<ClosureKey>),
}

/// A key with both a float and a closure in it. The float needs a generic value, which cannot hold the closure.
pub(super) struct ClosureKey {
    /// What is compared. Each closure in it is only its address, as a [`Value::Opaque`].
    pub(super) value: Value,
    /// The key as an item, which keeps those closures alive.
    pub(super) item: Word,
}

pub(super) struct Closure {
    pub(super) code: usize,
    pub(super) captures: Words,
    pub(super) result: OnceCell<Words>,
}

/// What an object can hold and can be updated in place.
pub(super) trait Collection: Clone + Default {
    fn of(content: &Content) -> Option<&Self>;
    fn of_mut(content: &mut Content) -> Option<&mut Self>;
    fn into_content(self) -> Content;
    fn size(&self) -> usize;
}

macro_rules! collections {
    ($($variant:ident $ty:ty,)*) => {$(
        impl Collection for $ty {
            #[inline]
            fn of(content: &Content) -> Option<&Self> {
                if let Content::$variant(collection) = content { Some(collection) } else { None }
            }

            #[inline]
            fn of_mut(content: &mut Content) -> Option<&mut Self> {
                if let Content::$variant(collection) = content { Some(collection) } else { None }
            }

            fn into_content(self) -> Content {
                Content::$variant(self)
            }

            #[inline]
            fn size(&self) -> usize {
                self.len()
            }
        }
    )*};
}

collections! { List List<Word>, Set Set<Word>, Map Map<Word, Word>, }

impl Borrowed<'_> {
    /// A word that is no reference, and so needs no owner.
    #[inline(always)]
    pub(super) fn plain(word: i64) -> Borrowed<'static> {
        Borrowed(ManuallyDrop::new(Word::plain(word)), PhantomData)
    }
}

impl Deref for Borrowed<'_> {
    type Target = Word;

    #[inline(always)]
    fn deref(&self) -> &Word {
        &self.0
    }
}

impl Word {
    /// A word that is no reference: plain, or an error.
    #[inline]
    pub(super) fn plain(word: i64) -> Word {
        Word(word.min(FIRST_REFERENCE - 1), PhantomData)
    }

    pub(super) fn new(content: Content) -> Word {
        // SAFETY: The object is new. It is no text, for nothing hands out a `Text` by value.
        unsafe { Word::owning(Box::into_raw(Box::new(Object { references: Cell::new(1), content }))) }
    }

    /// # Safety
    /// The word takes over a reference to the object, which must be a text that `text` allocated, or else from a box.
    #[inline]
    unsafe fn owning(object: *mut Object) -> Word {
        let address = object.expose_provenance() as i64;
        assert!(address >> 48 == 0, "the native engine needs addresses of at most 48 bits");
        Word(FIRST_REFERENCE | address, PhantomData)
    }

    #[inline]
    pub(super) fn int(value: i64) -> Word {
        #[cold]
        fn boxed(value: i64) -> Word {
            Word::new(Content::Boxed(Value::Int(value)))
        }

        if word::is_plain(value) { Word(value, PhantomData) } else { boxed(value) }
    }

    /// For a helper's argument.
    #[inline(always)]
    pub(super) fn lent(&self) -> Borrowed<'_> {
        Borrowed(ManuallyDrop::new(Word(self.0, PhantomData)), PhantomData)
    }

    pub(super) fn failure(failure: Failure) -> Word {
        Word(word::from_failure(failure), PhantomData)
    }

    pub(super) fn collection(collection: impl Collection) -> Word {
        if collection.size() == 0 { Word::default() } else { Word::new(collection.into_content()) }
    }

    #[inline]
    pub(super) fn bits(&self) -> i64 {
        self.0
    }

    #[inline(always)]
    pub(super) fn is_error(&self) -> bool {
        self.0 >> 48 == word::FIRST_ERROR >> 48
    }

    #[inline]
    pub(super) fn to_failure(&self) -> Option<Failure> {
        word::to_failure(self.0)
    }

    #[inline]
    fn pointer(&self) -> Option<*mut Object> {
        (self.0 >= FIRST_REFERENCE).then(|| std::ptr::with_exposed_provenance_mut((self.0 - FIRST_REFERENCE) as usize))
    }

    #[inline]
    fn object(&self) -> Option<&Object> {
        // SAFETY: A reference comes from `Word::owning`, and this word keeps the object alive.
        self.pointer().map(|object| unsafe { &*object })
    }

    #[inline]
    pub(super) fn content(&self) -> Option<&Content> {
        self.object().map(|object| &object.content)
    }

    /// The collection, unless it is empty or an error.
    #[inline]
    pub(super) fn view<C: Collection>(&self) -> Option<&C> {
        self.content().and_then(C::of)
    }

    /// The collection, if nothing else refers to it.
    #[inline(always)]
    pub(super) fn unshared<C: Collection>(&mut self) -> Option<&mut C> {
        C::of_mut(self.unshared_content()?)
    }

    /// The content must keep its kind, which tells how the object is freed.
    #[inline(always)]
    fn unshared_content(&mut self) -> Option<&mut Content> {
        let object = self.pointer()?;
        if self.object()?.references.get() != 1 {
            return None;
        }
        // SAFETY: This is the only word for the object, and it is borrowed mutably.
        Some(unsafe { &mut (*object).content })
    }

    /// Changes the collection in place, or a new version if it is shared. An error stays as it is.
    #[inline(always)]
    pub(super) fn updated<C: Collection>(mut self, change: impl FnOnce(&mut C)) -> Word {
        let Some(collection) = self.unshared::<C>() else { return self.updated_copy(change) };
        change(collection);
        if collection.size() == 0 { Word::default() } else { self }
    }

    /// [`Word::updated`], if the collection is known to be shared or empty.
    #[inline(never)]
    pub(super) fn updated_copy<C: Collection>(self, change: impl FnOnce(&mut C)) -> Word {
        if self.is_error() {
            return self;
        }
        let mut collection = self.view::<C>().cloned().unwrap_or_default();
        change(&mut collection);
        Word::collection(collection)
    }
}

impl Clone for Word {
    #[inline]
    fn clone(&self) -> Word {
        if let Some(object) = self.object() {
            object.references.set(object.references.get() + 1);
        }
        Word(self.0, PhantomData)
    }
}

impl Drop for Word {
    #[inline]
    fn drop(&mut self) {
        let Some((pointer, object)) = self.pointer().zip(self.object()) else { return };
        match object.references.get() {
            // SAFETY: This was the last word for the object.
            1 => unsafe { free(pointer) },
            count => object.references.set(count - 1),
        }
    }
}

/// # Safety
/// The object must be one that [`Word::owning`] took, and nothing may use it afterwards.
#[inline(never)]
unsafe fn free(object: *mut Object) {
    // SAFETY: The object is still alive, and came from a box unless it is a text.
    unsafe {
        match &(*object).content {
            Content::Text(text) => std::alloc::dealloc(object.cast(), text.layout()),
            _ => drop(Box::from_raw(object)),
        }
    }
}

impl PartialEq for Word {
    #[inline]
    fn eq(&self, other: &Word) -> bool {
        #[inline(never)]
        fn same_content(a: &Content, b: &Content) -> bool {
            match (a, b) {
                // Apart from the rest, the usual case saves no registers.
                (Content::Text(a), Content::Text(b)) => a == b,
                _ => same_other_content(a, b),
            }
        }

        #[inline(never)]
        fn same_other_content(a: &Content, b: &Content) -> bool {
            a == b
        }

        self.0 == other.0 || self.content().zip(other.content()).is_some_and(|(a, b)| same_content(a, b))
    }
}

impl Eq for Word {}

impl Hash for Word {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A digest of its own keeps the caller's hasher in registers.
        #[inline(never)]
        fn digest(content: &Content) -> u64 {
            HASHER.hash_one(content)
        }

        state.write_u64(match self.content() {
            None => self.0 as u64,
            Some(Content::Text(text)) => text.digest(),
            Some(other) => digest(other),
        });
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        // Closures are the only values whose nesting no type bounds.
        tessla_ir::with_stack(|| drop((std::mem::take(&mut self.captures), self.result.take())));
    }
}

impl PartialEq for Closure {
    fn eq(&self, other: &Closure) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Closure {}

impl Hash for Closure {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.code.hash(state);
    }
}

impl PartialEq for ClosureKey {
    fn eq(&self, other: &ClosureKey) -> bool {
        self.value == other.value
    }
}

impl Eq for ClosureKey {}

impl Hash for ClosureKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}
