package dev.ballast.spring;

import java.util.Map;
import org.springframework.boot.actuate.endpoint.annotation.Endpoint;
import org.springframework.boot.actuate.endpoint.annotation.ReadOperation;

/** Shows each chain's settings, bulkheads and breakers. */
@Endpoint(id = "ballast")
final class BallastEndpoint {
    private final LiveChains chains;

    BallastEndpoint(LiveChains chains) {
        this.chains = chains;
    }

    @ReadOperation
    public Map<String, Object> chains() {
        return chains.describe();
    }
}
