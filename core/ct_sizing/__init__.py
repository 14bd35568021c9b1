"""What a fault asked of a CT (`duty`), what another would have done (`what_if`), `advice`, and the whole `fleet`."""
