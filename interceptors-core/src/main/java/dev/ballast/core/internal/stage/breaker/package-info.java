/** The circuitBreaker stage: its trip rules, and a gate that makes Resilience4j safe for concurrent calls. */
@NullMarked
package dev.ballast.core.internal.stage.breaker;

import org.jspecify.annotations.NullMarked;
