package dev.ballast.benchmarks.peers;

import com.alibaba.csp.sentinel.adapter.grpc.SentinelGrpcServerInterceptor;
import com.alibaba.csp.sentinel.slots.block.RuleConstant;
import com.alibaba.csp.sentinel.slots.block.flow.FlowRule;
import com.alibaba.csp.sentinel.slots.block.flow.FlowRuleManager;
import com.netflix.concurrency.limits.grpc.server.ConcurrencyLimitServerInterceptor;
import com.netflix.concurrency.limits.grpc.server.GrpcServerLimiterBuilder;
import io.grpc.ServerInterceptor;
import java.nio.file.Path;
import java.util.List;

/** Ready-made server interceptors that limit concurrency, which is the work of Ballast's bulkhead alone. */
public final class Limiters {
    private Limiters() {}

    /** Netflix's adaptive limiter, with its defaults. */
    public static ServerInterceptor netflix() {
        return ConcurrencyLimitServerInterceptor.newBuilder(new GrpcServerLimiterBuilder().build())
                .build();
    }

    /** Sentinel, with one rule: ten calls of the method at once. */
    public static ServerInterceptor sentinel(String fullMethodName) {
        // Sentinel would otherwise write its logs into the home directory.
        System.setProperty(
                "csp.sentinel.log.dir",
                Path.of(System.getProperty("java.io.tmpdir"), "ballast-sentinel")
                        .toString());
        FlowRule rule = new FlowRule(fullMethodName);
        rule.setGrade(RuleConstant.FLOW_GRADE_THREAD).setCount(10);
        FlowRuleManager.loadRules(List.of(rule));
        return new SentinelGrpcServerInterceptor();
    }
}
