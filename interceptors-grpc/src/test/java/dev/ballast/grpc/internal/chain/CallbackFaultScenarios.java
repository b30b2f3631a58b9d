package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.DATA_LOSS;
import static io.grpc.Status.Code.INTERNAL;

import com.google.common.reflect.Reflection;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Misbehaviour;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import org.slf4j.Logger;

/** A callback that was given as an option throws. */
public abstract class CallbackFaultScenarios extends Misbehaviour {
    protected CallbackFaultScenarios(Transport transport) {
        super(transport);
    }

    enum UserCode {
        ON_ERROR,
        FAILURE_PREDICATE,
        RETRY_PREDICATE,
        FALLBACK,
        ASYNC_FALLBACK,
        LOGGER
    }

    @EveryCombination
    void aCallbackInTheOptionsThrowsAnError(Side side, UserCode code) {
        AssertionError error = new AssertionError("password=hunter2");
        service.script(failing(DATA_LOSS));
        RpcInterceptor faulty = switch (code) {
            case ON_ERROR -> Chains.withOnePermit(o -> o.errorHandler(e -> e.onError(info -> Faults.raise(error))));
            case FAILURE_PREDICATE ->
                Chains.withOnePermit(o -> o.circuitBreaker(c -> c.failurePredicate(status -> Faults.raise(error))));
            case RETRY_PREDICATE -> Chains.withOnePermit(o -> o.retry(r -> r.retryIf(status -> Faults.raise(error))));
            case FALLBACK ->
                Chains.withOnePermit(o -> o.fallback(f -> f.handler((call, status) -> Faults.raise(error))));
            case ASYNC_FALLBACK ->
                Chains.withOnePermit(o -> o.fallback(f -> f.asyncHandler((call, status) -> Faults.raise(error))));
            case LOGGER ->
                chain(
                        Chains.withOnePermit(),
                        createLoggerInterceptor(l -> l.payloads(true).logger(loggerThatThrows(error))));
        };
        Caller caller = rig.start(side, faulty);

        for (Stub stub : Stub.values()) {
            if (code == UserCode.FALLBACK || code == UserCode.ASYNC_FALLBACK) {
                caller.call(stub).expect(INTERNAL, "Internal error");
            } else {
                caller.call(stub).expect(DATA_LOSS, Run.SCRIPTED);
            }
        }

        assertThatTheNextCallSucceeds(caller);
    }

    private static Logger loggerThatThrows(Error error) {
        return Reflection.newProxy(
                Logger.class,
                (proxy, method, arguments) -> method.getReturnType() == boolean.class ? true : Faults.raise(error));
    }
}
