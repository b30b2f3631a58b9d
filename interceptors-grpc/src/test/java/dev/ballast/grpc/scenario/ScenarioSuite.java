package dev.ballast.grpc.scenario;

import dev.ballast.grpc.internal.adapter.CallersApartScenarios;
import dev.ballast.grpc.internal.adapter.FlowControlScenarios;
import dev.ballast.grpc.internal.adapter.PropagationScenarios;
import dev.ballast.grpc.internal.adapter.TransparencyScenarios;
import dev.ballast.grpc.internal.adapter.client.ClientFaultScenarios;
import dev.ballast.grpc.internal.adapter.server.ArrivalScenarios;
import dev.ballast.grpc.internal.adapter.server.ServerFaultScenarios;
import dev.ballast.grpc.internal.chain.CallbackFaultScenarios;
import dev.ballast.grpc.internal.chain.CompositionScenarios;
import dev.ballast.grpc.internal.chain.OverrideScenarios;
import dev.ballast.grpc.internal.chain.StreamScenarios;
import dev.ballast.grpc.internal.pattern.ExclusionScenarios;
import dev.ballast.grpc.internal.pattern.MethodFilterScenarios;
import dev.ballast.grpc.internal.stage.breaker.BreakerRegistryScenarios;
import dev.ballast.grpc.internal.stage.breaker.CircuitBreakerScenarios;
import dev.ballast.grpc.internal.stage.breaker.FairnessScenarios;
import dev.ballast.grpc.internal.stage.breaker.HalfOpenScenarios;
import dev.ballast.grpc.internal.stage.bulkhead.BulkheadScenarios;
import dev.ballast.grpc.internal.stage.custom.CustomInterceptorScenarios;
import dev.ballast.grpc.internal.stage.custom.MessageFilterScenarios;
import dev.ballast.grpc.internal.stage.custom.PendingInterceptorScenarios;
import dev.ballast.grpc.internal.stage.custom.ThreadValueScenarios;
import dev.ballast.grpc.internal.stage.errors.ErrorHandlerScenarios;
import dev.ballast.grpc.internal.stage.errors.ErrorReportScenarios;
import dev.ballast.grpc.internal.stage.fallback.FallbackScenarios;
import dev.ballast.grpc.internal.stage.fault.FaultStageScenarios;
import dev.ballast.grpc.internal.stage.hedge.HedgeScenarios;
import dev.ballast.grpc.internal.stage.logger.LoggerScenarios;
import dev.ballast.grpc.internal.stage.ratelimit.RateLimitScenarios;
import dev.ballast.grpc.internal.stage.retry.AttemptTimeoutScenarios;
import dev.ballast.grpc.internal.stage.retry.BackoffScenarios;
import dev.ballast.grpc.internal.stage.retry.PushbackScenarios;
import dev.ballast.grpc.internal.stage.retry.RetryScenarios;
import dev.ballast.grpc.internal.stage.serializer.JsonScenarios;
import dev.ballast.grpc.internal.stage.timeout.TimeoutScenarios;
import dev.ballast.grpc.internal.stage.validation.ValidationScenarios;
import dev.ballast.grpc.internal.telemetry.EventScenarios;
import dev.ballast.grpc.internal.telemetry.MetricsScenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import org.junit.jupiter.api.Nested;

/** Every scenario, on one transport. A subclass names the transport and needs nothing else. */
public abstract class ScenarioSuite {
    private final Transport transport;

    protected ScenarioSuite(Transport transport) {
        this.transport = transport;
    }

    @Nested
    class ArrivalCases extends ArrivalScenarios {
        ArrivalCases() {
            super(transport);
        }
    }

    @Nested
    class AttemptTimeoutCases extends AttemptTimeoutScenarios {
        AttemptTimeoutCases() {
            super(transport);
        }
    }

    @Nested
    class BackoffCases extends BackoffScenarios {
        BackoffCases() {
            super(transport);
        }
    }

    @Nested
    class BulkheadCases extends BulkheadScenarios {
        BulkheadCases() {
            super(transport);
        }
    }

    @Nested
    class CircuitBreakerCases extends CircuitBreakerScenarios {
        CircuitBreakerCases() {
            super(transport);
        }
    }

    @Nested
    class ErrorHandlerCases extends ErrorHandlerScenarios {
        ErrorHandlerCases() {
            super(transport);
        }
    }

    @Nested
    class ErrorReportCases extends ErrorReportScenarios {
        ErrorReportCases() {
            super(transport);
        }
    }

    @Nested
    class FallbackCases extends FallbackScenarios {
        FallbackCases() {
            super(transport);
        }
    }

    @Nested
    class HalfOpenCases extends HalfOpenScenarios {
        HalfOpenCases() {
            super(transport);
        }
    }

    @Nested
    class JsonCases extends JsonScenarios {
        JsonCases() {
            super(transport);
        }
    }

    @Nested
    class LoggerCases extends LoggerScenarios {
        LoggerCases() {
            super(transport);
        }
    }

    @Nested
    class RetryCases extends RetryScenarios {
        RetryCases() {
            super(transport);
        }
    }

    @Nested
    class TimeoutCases extends TimeoutScenarios {
        TimeoutCases() {
            super(transport);
        }
    }

    @Nested
    class ValidationCases extends ValidationScenarios {
        ValidationCases() {
            super(transport);
        }
    }

    @Nested
    class CallbackFaultCases extends CallbackFaultScenarios {
        CallbackFaultCases() {
            super(transport);
        }
    }

    @Nested
    class ClientFaultCases extends ClientFaultScenarios {
        ClientFaultCases() {
            super(transport);
        }
    }

    @Nested
    class CompositionCases extends CompositionScenarios {
        CompositionCases() {
            super(transport);
        }
    }

    @Nested
    class FlowControlCases extends FlowControlScenarios {
        FlowControlCases() {
            super(transport);
        }
    }

    @Nested
    class MethodFilterCases extends MethodFilterScenarios {
        MethodFilterCases() {
            super(transport);
        }
    }

    @Nested
    class OverrideCases extends OverrideScenarios {
        OverrideCases() {
            super(transport);
        }
    }

    @Nested
    class PropagationCases extends PropagationScenarios {
        PropagationCases() {
            super(transport);
        }
    }

    @Nested
    class ThreadValueCases extends ThreadValueScenarios {
        ThreadValueCases() {
            super(transport);
        }
    }

    @Nested
    class ServerFaultCases extends ServerFaultScenarios {
        ServerFaultCases() {
            super(transport);
        }
    }

    @Nested
    class StreamCases extends StreamScenarios {
        StreamCases() {
            super(transport);
        }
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

    @Nested
    class TransparencyCases extends TransparencyScenarios {
        TransparencyCases() {
            super(transport);
        }
    }

    @Nested
    class CallersApartCases extends CallersApartScenarios {
        CallersApartCases() {
            super(transport);
        }
    }

    @Nested
    class PushbackCases extends PushbackScenarios {
        PushbackCases() {
            super(transport);
        }
    }

    @Nested
    class FairnessCases extends FairnessScenarios {
        FairnessCases() {
            super(transport);
        }
    }

    @Nested
    class HedgeCases extends HedgeScenarios {
        HedgeCases() {
            super(transport);
        }
    }

    @Nested
    class FaultStageCases extends FaultStageScenarios {
        FaultStageCases() {
            super(transport);
        }
    }
}
