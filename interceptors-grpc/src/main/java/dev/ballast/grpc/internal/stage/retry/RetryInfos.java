package dev.ballast.grpc.internal.stage.retry;

import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.RetryInfo;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.retry.RetryPolicy;
import dev.ballast.core.internal.stage.retry.SharedCredit;
import dev.ballast.core.internal.state.StateRegistry;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Creates retry policies that honour the delay in a {@code google.rpc.RetryInfo}. */
public final class RetryInfos {
    private RetryInfos() {}

    /** Creates a policy for use outside a default chain, with a budget of its own. */
    public static Policy policy(RetryOptions options) {
        return policy(options, "*", StateRegistry.NONE, new SharedCredit(options, "*", StateRegistry.NONE));
    }

    public static Policy policy(
            RetryOptions options, String pattern, StateRegistry stateRegistry, SharedCredit chainCredit) {
        return new RetryPolicy(options, RetryInfos::delay, pattern, stateRegistry, chainCredit);
    }

    private static @Nullable Duration delay(byte[] details) {
        try {
            for (Any detail : com.google.rpc.Status.parseFrom(details).getDetailsList()) {
                if (detail.getTypeUrl().endsWith("/google.rpc.RetryInfo")) {
                    RetryInfo info = RetryInfo.parseFrom(detail.getValue());
                    var delay = info.getRetryDelay();
                    return info.hasRetryDelay() ? Duration.ofSeconds(delay.getSeconds(), delay.getNanos()) : null;
                }
            }
            return null;
        } catch (InvalidProtocolBufferException unreadable) {
            return null;
        }
    }
}
