//! The positions of places and transitions. Each indexes any table that has an entry for all of its kind.

use std::ops::{Index, IndexMut};

macro_rules! table_id {
    ($(#[$attribute:meta])* $name:ident) => {
        tessla_ir::id!($(#[$attribute])* pub $name);

        impl $name {
            /// The ids in their order, to be zipped with a table.
            pub fn all() -> impl Iterator<Item = $name> + Clone {
                (0..).map($name::new)
            }
        }

        table_id!($name in [T]);
        table_id!($name in Vec<T>);
    };
    ($name:ident in $table:ty) => {
        impl<T> Index<$name> for $table {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> IndexMut<$name> for $table {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

table_id!(
    /// A position in [`crate::Net::places`].
    PlaceId
);
table_id!(
    /// A position in [`crate::Net::transitions`].
    TransitionId
);
