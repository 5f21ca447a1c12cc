//! Who may use the monitor.

use std::io;
use std::net::IpAddr;

use subtle::ConstantTimeEq;

use super::address::Address;

const TOKEN_CHARS: std::ops::RangeInclusive<usize> = 8..=200;

/// The rules for one listener.
#[derive(Clone, Debug)]
pub struct Access {
    loopback: bool,
    token: Option<String>,
    /// The names, beyond `localhost`, by which this computer may be asked for.
    names: Vec<String>,
}

impl Access {
    /// For a listener on `ip`. Beyond loopback there is always a token: the one given, or a new one.
    pub fn new(ip: IpAddr, token: Option<String>, names: Vec<String>) -> io::Result<Self> {
        let loopback = ip.to_canonical().is_loopback();
        // An allowed name means a proxy or a network, so others than this computer's user can ask.
        let needs_token = !loopback || names.iter().any(|name| !is_loopback(name));
        let token = if token.is_none() && needs_token { Some(new_token()?) } else { token };
        Ok(Self { loopback, token, names })
    }

    pub fn token(&self) -> Option<&str> {
        self.token.as_deref()
    }

    /// A foreign site can point a name of its own at this computer, so unknown names are refused.
    pub(super) fn allows_host(&self, host: &str) -> bool {
        let Some(Address { host, .. }) = Address::parse(host, 80) else { return false };
        is_loopback(&host)
            || (!self.loopback && host.parse::<IpAddr>().is_ok())
            || self.names.iter().any(|name| name.eq_ignore_ascii_case(&host))
    }

    pub(super) fn allows_token(&self, offered: Option<&str>) -> bool {
        let Some(token) = &self.token else { return true };
        offered.is_some_and(|offered| offered.as_bytes().ct_eq(token.as_bytes()).into())
    }
}

/// Whether a request comes from the monitor's own page, and not from another site's.
pub(super) fn is_same_origin(origin: &str, host: &str) -> bool {
    let authority = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
    authority.is_some_and(|authority| authority.eq_ignore_ascii_case(host))
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.to_canonical().is_loopback())
}

fn new_token() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(format!("no token could be made: {error}")))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Accepts a token that can stand in a URL as it is.
pub fn parse_token(text: &str) -> Result<String, String> {
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte));
    if plain && TOKEN_CHARS.contains(&text.len()) {
        return Ok(text.to_owned());
    }
    Err(format!("a token is {} to {} letters, digits and -._~", TOKEN_CHARS.start(), TOKEN_CHARS.end()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(ip: &str, names: &[&str]) -> Access {
        Access::new(ip.parse().unwrap(), None, names.iter().map(|name| name.to_string()).collect()).unwrap()
    }

    #[test]
    fn any_address_but_loopback_gets_a_token_of_its_own() {
        assert!(access("127.0.0.1", &["localhost"]).allows_token(None));
        assert!(access("::1", &[]).allows_token(None));
        for open in [access("0.0.0.0", &[]), access("::", &[]), access("192.0.2.7", &[]), access("::1", &["lab.test"])]
        {
            let token = open.token().unwrap();
            assert!(open.allows_token(Some(token)));
            assert!(!open.allows_token(None) && !open.allows_token(Some("")) && !open.allows_token(Some(&token[1..])));
            assert_ne!(access("0.0.0.0", &[]).token().unwrap(), token);
        }
    }

    #[test]
    fn only_known_names_are_allowed_as_host() {
        let local = access("127.0.0.1", &[]);
        assert!(["localhost:1", "LOCALHOST", "127.0.0.1:8750", "[::1]:2"].iter().all(|host| local.allows_host(host)));
        for host in ["", "foreign.test", "localhost.foreign.test", "127.0.0.1.foreign.test:8750", "192.0.2.7:8750"] {
            assert!(!local.allows_host(host), "{host}");
        }
        let open = access("0.0.0.0", &["theatre.test"]);
        assert!(open.allows_host("192.0.2.7:8750") && open.allows_host("Theatre.test:8750"));
        assert!(!open.allows_host("foreign.test:8750"));
    }
}
