//! Dates as archives store them: the decimal number YYYYMMDDhhmmss, in UTC.

use time::{Month, Time, UtcDateTime};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Date(pub u64);

impl Date {
    /// For streaming entries that have none. It is not 0, which marks a deletion.
    pub const UNKNOWN: Self = Self(1);

    /// Clamps to the years that the format allows, 1900 to 2999.
    pub fn from_unix(seconds: i64) -> Self {
        let seconds = seconds.clamp(-2_208_988_800, 32_503_679_999);
        let time = UtcDateTime::from_unix_timestamp(seconds).expect("clamped to valid years");
        let fields = [time.month().into(), time.day(), time.hour(), time.minute(), time.second()];
        Self(fields.iter().fold(time.year() as u64, |date, &field| date * 100 + u64::from(field)))
    }

    /// Seconds since 1970, if this is a real date.
    pub fn to_unix(self) -> Option<i64> {
        let field = |place| (self.0 / 100u64.pow(place) % 100) as u8;
        let year = i32::try_from(self.0 / 100u64.pow(5)).ok().filter(|&year| year > 0)?;
        let day = time::Date::from_calendar_date(year, Month::try_from(field(4)).ok()?, field(3));
        let time = Time::from_hms(field(2), field(1), field(0));
        Some(UtcDateTime::new(day.ok()?, time.ok()?).unix_timestamp())
    }
}
