package dev.ballast.grpc.scenario;

import dev.ballast.grpc.scenario.chain.CallbackFaultScenarios;
import dev.ballast.grpc.scenario.chain.ClientFaultScenarios;
import dev.ballast.grpc.scenario.chain.CompositionScenarios;
import dev.ballast.grpc.scenario.chain.FlowControlScenarios;
import dev.ballast.grpc.scenario.chain.MethodFilterScenarios;
import dev.ballast.grpc.scenario.chain.OverrideScenarios;
import dev.ballast.grpc.scenario.chain.PropagationScenarios;
import dev.ballast.grpc.scenario.chain.ServerFaultScenarios;
import dev.ballast.grpc.scenario.chain.StreamScenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.stages.AttemptTimeoutScenarios;
import dev.ballast.grpc.scenario.stages.BackoffScenarios;
import dev.ballast.grpc.scenario.stages.BulkheadScenarios;
import dev.ballast.grpc.scenario.stages.CircuitBreakerScenarios;
import dev.ballast.grpc.scenario.stages.ErrorHandlerScenarios;
import dev.ballast.grpc.scenario.stages.ErrorReportScenarios;
import dev.ballast.grpc.scenario.stages.FallbackScenarios;
import dev.ballast.grpc.scenario.stages.HalfOpenScenarios;
import dev.ballast.grpc.scenario.stages.JsonScenarios;
import dev.ballast.grpc.scenario.stages.LoggerScenarios;
import dev.ballast.grpc.scenario.stages.RetryScenarios;
import dev.ballast.grpc.scenario.stages.TimeoutScenarios;
import dev.ballast.grpc.scenario.stages.ValidationScenarios;
import org.junit.jupiter.api.Nested;

/** Every scenario, on one transport. A subclass names the transport and needs nothing else. */
public abstract class ScenarioSuite {
    private final Transport transport;

    protected ScenarioSuite(Transport transport) {
        this.transport = transport;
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
}
