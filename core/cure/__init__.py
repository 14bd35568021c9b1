"""From cause to cure: what a fault asked of a CT (`duty`), what another would have done (`what_if`), and `advice`."""
