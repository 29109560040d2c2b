//! Declares a stored type together with its conversions from and to the type that the program works with.
//!
//! Each conversion names every field, so a change to a working type does not compile until the format has met it.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub trait Stored: Serialize + DeserializeOwned {
    type Live;

    fn store(live: &Self::Live) -> Self;

    fn restore(self) -> Self::Live;
}

/// Types that are stored as they are.
macro_rules! plain {
    ($($plain:ty),*) => {$(
        impl Stored for $plain {
            type Live = Self;

            fn store(live: &Self) -> Self {
                live.to_owned()
            }

            fn restore(self) -> Self {
                self
            }
        }
    )*};
}

plain!(bool, u8, u32, u64, usize, i32, f32, f64, String, [u8; 4], [f64; 2], [f64; 4]);
plain!(serde_json::Map<String, serde_json::Value>);

impl<T: Stored> Stored for Vec<T> {
    type Live = Vec<T::Live>;

    fn store(live: &Self::Live) -> Self {
        live.iter().map(T::store).collect()
    }

    fn restore(self) -> Self::Live {
        self.into_iter().map(T::restore).collect()
    }
}

impl<T: Stored> Stored for Option<T> {
    type Live = Option<T::Live>;

    fn store(live: &Self::Live) -> Self {
        live.as_ref().map(T::store)
    }

    fn restore(self) -> Self::Live {
        self.map(T::restore)
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    type Live = (A::Live, B::Live);

    fn store((a, b): &Self::Live) -> Self {
        (A::store(a), B::store(b))
    }

    fn restore(self) -> Self::Live {
        (self.0.restore(), self.1.restore())
    }
}

/// Structs that mirror those of the same names in `$home`.
macro_rules! structs {
    ($home:ident; $($name:ident { $($(#[$meta:meta])* $field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name {
            $($(#[$meta])* pub $field: $type),*
        }

        impl Stored for $name {
            type Live = $home::$name;

            fn store(live: &Self::Live) -> Self {
                Self { $($field: Stored::store(&live.$field)),* }
            }

            fn restore(self) -> Self::Live {
                $home::$name { $($field: self.$field.restore()),* }
            }
        }
    )*};
}

/// Likewise for enums. The items of a tuple variant need names here, which are not stored.
macro_rules! enums {
    ($home:ident; $($(#[$meta:meta])* $name:ident {$(
        $variant:ident $(($($item:ident: $item_type:ty),*))? $({$($(#[$own:meta])* $field:ident: $type:ty),*})?
    ),* $(,)?})*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$meta])*
        pub enum $name {
            $($variant $(($($item_type),*))? $({$($(#[$own])* $field: $type),*})?),*
        }

        impl Stored for $name {
            type Live = $home::$name;

            fn store(live: &Self::Live) -> Self {
                match live {$(
                    $home::$name::$variant $(($($item),*))? $({$($field),*})? =>
                        Self::$variant $(($(Stored::store($item)),*))? $({$($field: Stored::store($field)),*})?
                ),*}
            }

            fn restore(self) -> Self::Live {
                match self {$(
                    Self::$variant $(($($item),*))? $({$($field),*})? =>
                        $home::$name::$variant $(($($item.restore()),*))? $({$($field: $field.restore()),*})?
                ),*}
            }
        }
    )*};
}

/// Types that are stored as a simpler one, given the two conversions.
macro_rules! wrappers {
    ($home:ident; $($name:ident($inner:ty): $store:expr, $restore:expr;)*) => {$(
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(transparent)]
        pub struct $name($inner);

        impl Stored for $name {
            type Live = $home::$name;

            fn store(live: &Self::Live) -> Self {
                let store: fn(&Self::Live) -> <$inner as Stored>::Live = $store;
                Self(Stored::store(&store(live)))
            }

            fn restore(self) -> Self::Live {
                let restore: fn(<$inner as Stored>::Live) -> Self::Live = $restore;
                restore(self.0.restore())
            }
        }
    )*};
}

pub(super) use {enums, structs, wrappers};
