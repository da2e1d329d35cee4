//! What a column's name says about it.

use crate::graph::Side;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Says which end of an edge it is: `source`, `right`.
    End(Side),
    /// Those who act on the left, what they act on on the right: `customer_id`, `merchant`.
    Party(Side),
    /// Less surely a party: `merchant_name`, `tags`.
    PartyName(Side),
    /// Names an event or a row, which may repeat and be a side: `order_id`, `id`.
    Record,
    /// Some other id: `device_id`, `node1`.
    Id,
    Time,
    /// Says something about an edge or a vertex: `amount`, `merchant_city`.
    Attribute,
}

const LEFT_ENDS: &str = "left source src from";
const RIGHT_ENDS: &str = "right target dst dest destination to";
const ACTORS: &str = "account acct user uid customer cust client buyer shopper member person people reviewer author \
    actor card cardholder cc payer sender visitor player student employee patient voter editor investor director \
    developer contributor subscriber listener viewer reader follower owner holder woman plant drug doc document \
    kunde konto benutzer nutzer cliente usuario cuenta utilisateur compte";
const OBJECTS: &str = "merchant item iid product prod sku asin article shop store seller vendor business payee \
    receiver recipient beneficiary movie film book isbn song track artist album video game app page url site domain \
    forum group club community team company organization organisation project repo repository paper course tag \
    hashtag topic word term venue place restaurant hotel ad campaign pollinator gene disease stock \
    händler haendler produkt artikel producto tienda comercio produit marchand";
const RECORDS: &str = "id index idx row rowid unnamed transaction trans txn tx order invoice basket receipt \
    session event review payment purchase record edge";
const IDS: &str = "node vertex column col field var device ip email phone address name key";
const ID_SUFFIXES: &str = "id ids uuid guid no nr num number code key hash ref";
const TIMES: &str = "time timestamp ts date datetime dt day when at epoch created datum zeit zeitpunkt fecha";
const ATTRIBUTES: &str = "amount amt price cost total value weight rating score stars count qty quantity currency \
    label class flag fraud is status state type kind category mcc channel method description text comment note \
    notes memo summary country city region zip lat long lon latitude longitude age gender dob birth birthday expiry \
    balance fee tax discount duration year month hour step betrag preis menge importe montant";

fn among(list: &str, word: &str) -> bool {
    let singular = word.strip_suffix('s').filter(|singular| singular.len() > 2);
    list.contains(singular.unwrap_or(word))
        && list.split_ascii_whitespace().any(|known| known == word || Some(known) == singular)
}

/// The words of `CustomerID`, `customer_id`, `customerid` or `Customer 1`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if (letter.is_uppercase() && previous.is_lowercase()) || letter.is_numeric() != previous.is_numeric()
        {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphanumeric() { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    let unglued = |word: &str| {
        let stem = |suffix: &'static str| Some((word.strip_suffix(suffix)?, suffix));
        let known = |(stem, _): &(&str, _)| [ACTORS, OBJECTS, RECORDS].iter().any(|list| among(list, stem));
        let parts = ["id", "name", "date", "time"].into_iter().filter_map(stem).find(known);
        parts.map_or(vec![word.to_owned()], |(stem, suffix)| vec![stem.to_owned(), suffix.to_owned()])
    };
    spaced.split_whitespace().flat_map(unglued).collect()
}

/// Whether every word is one that names have, as in `Customer ID` but not in `Corner Shop`.
pub fn is_plain(name: &str) -> bool {
    let lists = [LEFT_ENDS, RIGHT_ENDS, ACTORS, OBJECTS, RECORDS, IDS, ID_SUFFIXES, TIMES, ATTRIBUTES];
    role(name).is_some() && words(name).iter().all(|word| lists.iter().any(|list| among(list, word)))
}

pub fn role(name: &str) -> Option<Role> {
    const LONGEST_NAME: usize = 64;
    let words = if name.len() <= LONGEST_NAME { words(name) } else { return None };
    let has = |list: &str| words.iter().any(|word| among(list, word));
    let side = |left: &str, right: &str| match (has(left), has(right)) {
        (_, true) => Some(Side::Right),
        (is_left, _) => is_left.then_some(Side::Left),
    };
    let is_id = words.last().is_some_and(|last| among(ID_SUFFIXES, last));
    if words.iter().any(|word| word.starts_with(char::is_numeric)) {
        // `node1` and `Unnamed: 0` are names, but `user1` is a user.
        return match &words[..] {
            [word, _] if word == "unnamed" => Some(Role::Record),
            [word, digit] if among("id node vertex column col field var", word) && digit.len() == 1 => {
                Some(Role::Id)
            }
            _ => None,
        };
    }
    let is_described = has("description") && side(ACTORS, OBJECTS).is_some();
    if has(ATTRIBUTES)
        && !is_described
        && !(is_id && words.len() == 2 && side(ACTORS, OBJECTS).is_none() && has("id"))
    {
        Some(Role::Attribute)
    } else if has(TIMES) && !is_id {
        Some(Role::Time)
    } else if let Some(side) = side(LEFT_ENDS, RIGHT_ENDS) {
        Some(Role::End(side))
    } else if let Some(side) = side(ACTORS, OBJECTS) {
        let says_more = |word: &String| {
            ![ACTORS, OBJECTS, ID_SUFFIXES].iter().any(|list| among(list, word))
                || word.ends_with("s") && !word.ends_with("ss")
        };
        Some(if words.last().is_some_and(says_more) { Role::PartyName(side) } else { Role::Party(side) })
    } else if words.first().is_some_and(|first| among(RECORDS, first)) {
        Some(Role::Record)
    } else {
        (has(IDS) || (is_id && words.len() > 1)).then_some(Role::Id)
    }
}
