package dev.ballast.redis;

import dev.ballast.core.internal.text.PomAdvice;
import io.lettuce.core.RedisClient;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.util.ReferenceCounted;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Fails fast if Lettuce cannot run on the Netty jars present; the store would otherwise just stay down. Maven resolves
 * each Netty jar separately, so a build with grpc-netty can mix 4.1 and 4.2. The check catches the linkage error
 * instead of comparing versions, so it works for jars without version data and accepts any mix that works.
 */
final class NettyCheck {
    private NettyCheck() {}

    static RedisClient checked(Supplier<RedisClient> client) {
        try {
            // Allocate a buffer here. Otherwise the first allocation fails on an event loop, which only logs it.
            ByteBufAllocator.DEFAULT.buffer(1).release();
            return client.get();
        } catch (LinkageError e) {
            throw new IllegalStateException(errorMessage(), e);
        }
    }

    private static String errorMessage() {
        String lettuce = version(RedisClient.class);
        String common = version(ReferenceCounted.class);
        String buffer = version(ByteBuf.class);
        String transport = version(Channel.class);
        boolean lettuceIsTooNew = !lettuce.startsWith("6.")
                && !Stream.of(common, buffer, transport).allMatch(netty -> netty.startsWith("4.2."));
        String advice = lettuceIsTooNew
                ? PomAdvice.pin("io.lettuce", "lettuce-core", "6.8.2.RELEASE")
                : PomAdvice.importBom("io.netty", "netty-bom", "4.2.21.Final");
        return """
                Lettuce %s cannot run on netty-common %s, netty-buffer %s and netty-transport %s. Netty's jars must \
                have one version, and Lettuce 7 needs 4.2. %s""".formatted(lettuce, common, buffer, transport, advice);
    }

    /** Lettuce appends its commit to the version. */
    private static String version(Class<?> type) {
        return Objects.requireNonNullElse(type.getPackage().getImplementationVersion(), "(unknown version)")
                .replaceFirst("/.*", "");
    }
}
