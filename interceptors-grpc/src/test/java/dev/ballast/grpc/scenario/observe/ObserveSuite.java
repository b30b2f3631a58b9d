package dev.ballast.grpc.scenario.observe;

import dev.ballast.grpc.scenario.harness.Transport;
import org.junit.jupiter.api.Nested;

/** Metrics, events, users' own interceptors, the rate limit and exclusions. Subclass it for a transport. */
public abstract class ObserveSuite {
    private final Transport transport;

    protected ObserveSuite(Transport transport) {
        this.transport = transport;
    }

    @Nested
    class BreakerRegistryCases extends BreakerRegistryScenarios {
        BreakerRegistryCases() {
            super(transport);
        }
    }

    @Nested
    class CustomInterceptorCases extends CustomInterceptorScenarios {
        CustomInterceptorCases() {
            super(transport);
        }
    }

    @Nested
    class EventCases extends EventScenarios {
        EventCases() {
            super(transport);
        }
    }

    @Nested
    class ExclusionCases extends ExclusionScenarios {
        ExclusionCases() {
            super(transport);
        }
    }

    @Nested
    class MessageFilterCases extends MessageFilterScenarios {
        MessageFilterCases() {
            super(transport);
        }
    }

    @Nested
    class MetricsCases extends MetricsScenarios {
        MetricsCases() {
            super(transport);
        }
    }

    @Nested
    class PendingInterceptorCases extends PendingInterceptorScenarios {
        PendingInterceptorCases() {
            super(transport);
        }
    }

    @Nested
    class RateLimitCases extends RateLimitScenarios {
        RateLimitCases() {
            super(transport);
        }
    }
}
