//! Checks a simulated thermostat from inside its test, and carries the monitor across a restart.
//!
//!     cargo run --example thermostat

use tessla_rs::{Error, Options, Value};

const SPECIFICATION: &str = "
    in temperature: Events[Float]
    in heating: Events[Bool]

    def tooCold = pure(temperature <. 18.0 && !heating)

    @Violation
    out on(delay(constIf(3min, tooCold), tooCold), temperature) as notHeating
";

fn main() -> Result<(), Error> {
    let specification = Options::default().base_time("1min").compile(SPECIFICATION)?;
    let (mut monitor, mut temperature) = (specification.monitor(), 20.0);
    for minute in 0..30 {
        // The fault: it switches on a whole two degrees too late.
        let heating = temperature < 16.0;
        let events = [("temperature", Value::Float(temperature)), ("heating", heating.into())];
        for event in monitor.push(minute, events)? {
            println!("minute {}: {} at {:?}", event.time, event.stream, event.value);
        }
        temperature += if heating { 4.0 } else { -0.5 };
        if minute == 6 {
            monitor = specification.restore(&monitor.snapshot()?)?;
        }
    }
    Ok(())
}
